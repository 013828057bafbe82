package console

import (
	"github.com/memberbridge/memberbridge/internal/roster/companies"
	"github.com/memberbridge/memberbridge/internal/roster/people"
	"github.com/memberbridge/memberbridge/policy"
)

// Proof says whether a company has shown in DNS that it controls a domain.
func (w view) Proof(company string, d policy.Domain) (companies.ProofInfo, error) {
	return companies.Proof(w.v.s, company, string(d))
}

func proofPage(v *visit) error {
	proof, err := companies.Proof(v.s, v.g.Param("slug"), v.query("domain"))
	if err != nil {
		return err
	}
	return v.show("proof", "Proof of "+string(proof.Domain), proof)
}

func checkProof(v *visit) error {
	proof, err := companies.CheckProof(v.ctx(), v.s, v.g.Param("slug"), v.query("domain"))
	if err != nil {
		return err
	}
	if proof.Why != "" {
		v.tell(warningCookie, proof.Why)
	} else {
		v.tell(noticeCookie, "The record is there.")
	}
	return v.redirect(v.keeping(companyRoute(proof.Company) + "/proof"))
}

// aboutToAdd has a question say what speaks for and against adding a domain to a company.
func (v *visit) aboutToAdd(q *question, company, domain string) {
	q.Lead = "From now on, emails at this domain and below it are accepted for the company without a review. Make sure that the domain is theirs."
	// A company or a domain that doesn't exist is the command's to refuse.
	answer, _ := people.Check(v.s, people.Question{Email: "anyone@" + domain, Company: company})
	for _, h := range answer.Hints {
		q.Doubts = append(q.Doubts, h.Text)
	}
	if proof, err := companies.Proof(v.s, company, domain); err == nil {
		q.Proof = &proof
	}
}
