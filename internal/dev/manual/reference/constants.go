package reference

import (
	"regexp"
	"slices"
	"strings"

	"github.com/memberbridge/memberbridge/internal/dev/manual/page"
)

func (w writer) states() {
	for _, set := range [][2]string{
		{"Reasons for a review", "policy.Reason"},
		{"States of a review", "model.ReviewState"},
		{"States of a user", "query.UserState"},
		{"Kinds of user", "model.Kind"},
		{"Statuses of a company", "model.Status"},
		{"Health of a connection", "provision.Health"},
		{"States of a seat", "query.SeatState"},
		{"States of a proof", "companies.ProofState"},
		{"States of a sync", "dirreport.State"},
		{"Why two users may be one person", "people.Likeness"},
		{"Why an entry is not adopted", "dirreport.DoubtCode"},
	} {
		w.Section(set[0])
		w.Table("Name | Meaning", w.OfType(set[1]))
	}
}

func (w writer) alerts() {
	w.Section("Alerts", "Each cause has one alert, however often it recurs, and `alert dismiss` ends any. No alert delays or undoes anything.")
	var rows [][]string
	for _, row := range w.OfType("model.AlertKind") {
		raised, ends, ok := strings.Cut(strings.TrimPrefix(row[1], "Raised "), " It ends ")
		if !ok || !strings.HasPrefix(row[1], "Raised ") {
			w.Errorf(`the comment on the alert %s must say when it "is raised", and then when "It ends"`, row[0])
		}
		rows = append(rows, []string{row[0], page.Capital(raised), page.Capital(ends)})
	}
	slices.SortFunc(rows, slices.Compare)
	w.Table("Kind | Raised | Ends", rows)
	w.Section("Findings", "`doctor` lists these. Each is allowed, and probably a mistake.")
	w.Table("Kind | Meaning", w.OfType("reports.FindingKind"))
	w.Section("Hints", "`check` and the reviews give these for an address in nobody's domains. Only admins and reviewers see them.")
	w.Table("Kind | Meaning", w.OfType("companies.HintKind"))
}

func (w writer) limits() {
	w.Text("These are fixed. The rate, the open sockets and what a connection can store are [settings](settings.md#the-server).")
	section := func(title string, constants ...string) {
		w.Section(title)
		w.Table("Value | What", w.Named(constants...))
	}
	const roster = "internal/roster/"
	section("SCIM", "scim/internal/limit", "scim small", roster+"provision maxGroupName AccessTokenLifetime maxAccessTokens maxRevocations maxRefusals")
	section("The request log", "internal/store RequestsKept", "scim/internal/reqlog mostBody kept", "scim saveInterval")
	section("The API", "internal/api maxBody maxNameHeader maxGroupsHeader", roster+"query DefaultPageSize MaxPageSize maxSlug MaxName MaxNote",
		roster+"access defaultPart", roster+"companies maxContacts maxTallies", roster+"people maxAlike", roster+"feed ChangesKept", "internal/model HandoverTime HandoverNotice")
	section("Imports", "internal/sheet MaxSize MaxRows maxColumns maxCells maxUnpacked maxWorkbookCells maxMerges maxPreamble", roster+"imports maxSeatRows editsPerPart")
	section("The console", roster+"access LoginLifetime", "internal/web/internal/console loginBurst loginInterval")
	section("Self-service", "internal/web/internal/selfservice formBurst formInterval contactBurst contactInterval",
		roster+"selfservice linksPerWindow linkWindow maxLinks PortalStay ownPageStay ErrandStay maxUnconfirmed maxAsked maxOpenApplications MinPassword")
	var links [][]string
	for link := range strings.SplitSeq(w.Named(roster + "feed LinkLives")[0][0], ", ") {
		links = append(links, strings.SplitN(link, " ", 2))
	}
	w.Table("A mailed link | Works once, within", links)
	section("Mail and webhooks", "internal/notify sendTimeout maxRest", roster+"feed retryDelays deliveryTried deliveryKept maxNotices gathering alertInterval maxSummary")
	section("The directory and targets", "ldapsync batchSize", "ldapsync/internal/layout maxText", "internal/scimout/internal/client Workers timeout", "internal/scimout longestWait")
	section("The server", "internal/httpserver maxHeaderBytes mostFields usualHeaders mostUnusual headerTimeout readTimeout writeTimeout idleTimeout shutdownGrace refusalBurst",
		roster+"access wrongTokenBurst wrongTokenInterval")
	section("Several nodes", "internal/engine viewTimeout leaseTerm", "internal/store nodeSilence vitalConnections")
}

func (w writer) webhooks() {
	w.Text("A body has `type`, `timestamp` and `data`, which leaves out fields without a value. [The guide](../services.md#webhooks) says how to receive them.")
	var rows [][]string
	for _, row := range w.OfType("model.NoticeType") {
		when, fields, _ := strings.Cut(row[1], " It has ")
		rows = append(rows, []string{row[0], when, page.Capital(fields)})
	}
	w.Table("`type` | Sent when | In `data`", rows)
}

func (w writer) metrics() {
	w.Text("`GET /metrics` takes any API token. It has these, and Prometheus's usual `go_` and `process_` ones. " +
		"Add up the nodes' figures, but take the `max` of one that is the same on all.")
	scrape := w.send(w.AdminToken, "GET /metrics", "").Body.String()
	var rows [][]string
	for _, m := range regexp.MustCompile(`# HELP (memberbridge_\w+) (.*)\n# TYPE \w+ (\w+)\n(.*)`).FindAllStringSubmatch(scrape, -1) {
		var labels []string
		for _, label := range regexp.MustCompile(`(\w+)="`).FindAllStringSubmatch(m[4], -1) {
			if label[1] != "le" {
				labels = append(labels, label[1])
			}
		}
		rows = append(rows, []string{page.Code(m[1]), m[3], page.Code(labels...), m[2]})
	}
	w.Table("Metric | Type | Labels | Meaning", rows)
}
