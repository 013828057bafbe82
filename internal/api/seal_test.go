package api_test

import (
	"strings"
	"testing"
)

func sealOf(a answer) string {
	return into[struct {
		Seal string `json:"seal"`
	}](a.is(200)).Seal
}

func TestASealTiesARequestToItsDryRun(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	idp := s.acme()
	s.Push(idp, "ann@example.com")
	const suspend = `{"status":"suspended"}`
	seal := sealOf(s.do("PATCH /companies/acme?dry_run=true", suspend))
	s.do("PATCH /companies/acme?seal="+seal, `{"status":"former"}`).is(409, `{"code":"stale"}`)
	s.Push(idp, "bob@example.com")
	s.do("PATCH /companies/acme?seal="+seal, suspend).is(409, `{"code":"stale"}`)
	s.member("bob@example.com", true)
	s.do("PATCH /companies/acme?seal="+sealOf(s.do("PATCH /companies/acme?dry_run=true", suspend)), suspend).is(200, suspend)

	const file = "name,domains\nGlobex,globex.example\n"
	seal = sealOf(s.do("POST /import/companies?dry_run=true", file, "Content-Type", "text/csv"))
	s.do("POST /import/companies?seal="+seal, file+"Initech,initech.example\n", "Content-Type", "text/csv").is(409, `{"code":"stale"}`)
	s.do("POST /import/companies?seal="+seal, file, "Content-Type", "text/csv").is(200, `{"added":1}`)
}

// A seal that took in a fresh id or the time would never hold.
func TestEveryDryRunCanBeConfirmed(t *testing.T) {
	t.Parallel()
	for _, r := range everyRoute {
		if o := documented(r.request); o == nil || o.RequestBody != nil && o.RequestBody.Value.Content["text/csv"] != nil ||
			o.Parameters.GetByInAndName("query", "seal") == nil || strings.HasSuffix(shape(r.request), "/reconcile") {
			continue
		}
		t.Run(r.request, func(t *testing.T) {
			f := furnish(t)
			request, body := f.names.Replace(r.request), f.names.Replace(r.body)
			seal := sealOf(f.do(request+"?dry_run=true", body))
			f.Token("meanwhile", gateway)
			f.do(request+"?seal="+seal, body).is(r.status)
		})
	}
}
