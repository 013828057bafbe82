package web_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/memberbridge/memberbridge/internal/dev/rostertest"
	"github.com/memberbridge/memberbridge/internal/dev/testenv/browser"
	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
)

const associationName = "Open Sensor Alliance"

// name gives the association a name, a contact and a wide logo.
func (s *site) name(suffix string) {
	must(companies.SetSettings(s.t.Context(), s.Admin(), companies.SettingsChange{AssociationName: new(associationName + suffix), AssociationContact: new("office@sensors.example" + suffix)}))
	s.ok(companies.SetLogo(s.t.Context(), s.Admin(), rostertest.Picture(900, 150)))
}

func TestTheAssociationIsOnEveryPage(t *testing.T) {
	acme, _ := twoTenants(t)
	logo := string(rostertest.Picture(40, 20))
	admin := acme.admin().get("/policy").follow("Name and logo")
	admin.press("Save", "association_name", associationName, "association_contact", "office@sensors.example").expect("Saved")
	admin.press("Upload the logo", "file", "<svg/>").expectStatus(http.StatusUnprocessableEntity, "must be a PNG or JPEG")
	admin.press("Upload the logo", "file", logo).expect("Saved the logo")

	check := func(v *visitor) {
		t.Helper()
		page := v.answer.Request.URL.Path
		if !strings.HasSuffix(textOf(elements(v.page, "title")[0]), associationName) || attr(v.find("a", "office@sensors.example"), "href") != "mailto:office@sensors.example" {
			t.Errorf("%s doesn't name the association:\n%s", page, v.body)
		}
		picture := acme.passerBy().get(attr(elements(v.page, "img")[0], "src"))
		if h := picture.answer.Header; picture.body != logo || h.Get("Content-Type") != "image/png" || h.Get("X-Content-Type-Options") != "nosniff" {
			t.Errorf("the logo of %s is served with %v", page, h)
		}
	}
	check(admin)
	check(acme.stranger().get("/login"))
	check(acme.passerBy().get(model.LinkPath + "unknown"))
	contact := acme.contact("office@acme.example")
	for _, r := range selfServiceRoutes {
		if r.pattern[0] == 'G' {
			check(contact.do(acme.request(r, "")))
		}
	}
	admin.press("Remove the logo").expect("There is none yet")
	acme.passerBy().get("/assets/logo").expectStatus(http.StatusNotFound)
}

func TestPasswordPagesLook(t *testing.T) {
	acme, _ := twoTenants(t)
	acme.name("")
	must(people.Add(t.Context(), acme.Admin(), people.Change{Email: new("ana@acme.example")}))
	tab := browser.Open(t)
	tab.Go(acme.URL + "/password")
	inspect(t, tab, "self-service-password")
	tab.Fill("Your email address", "ana@acme.example")
	tab.Follow("Mail me a link")
	tab.Go(acme.URL + model.LinkPath + acme.Link("ana@acme.example"))
	inspect(t, tab, "self-service-password-new")
	tab.Fill("New password", "three unrelated words")
	tab.Follow("Set the password")
	tab.Expect("Your password is set", associationName)
	inspect(t, tab, "self-service-password-set")
}
