package console

import (
	"github.com/memberbridge/memberbridge/internal/dirreport"
	"github.com/memberbridge/memberbridge/internal/roster/access"
)

// shownCandidates bounds each list of an adoption. The command shows them all.
const shownCandidates = 1000

type adoptionView struct {
	dirreport.Adoption
	// Doubts and Taken are the first of the entries that are left alone, and of the others.
	Doubts, Taken []dirreport.Candidate
	// Named is the DN of the one entry that was asked for, and Seen stands for all that a preview shows.
	Named, Seen string
	// Changed is set if this is a preview again, because the last no longer held.
	Changed bool
}

func viewAdoption(a dirreport.Adoption, named string) *adoptionView {
	doubts, taken := a.Entries[:a.Doubtful], a.Entries[a.Doubtful:]
	seen := access.NewSealer()
	for _, c := range taken {
		seen.Add(c)
	}
	return &adoptionView{
		Adoption: a, Doubts: doubts[:min(len(doubts), shownCandidates)], Taken: taken[:min(len(taken), shownCandidates)],
		Named: named, Seen: string(seen.Seal()),
	}
}

// adoptEntries shows a preview, and adopts once a preview that still holds is confirmed.
func adoptEntries(v *visit) error {
	if err := v.mayTouchDirectory(); err != nil {
		return err
	}
	o, named := dirreport.AdoptOptions{DryRun: true}, v.field("entry")
	if named != "" {
		o.Entries = []string{named}
	}
	result, err := v.Directory.Adopt(v.ctx(), v.s, o)
	if err != nil {
		return cutOff("The preview", err)
	}
	preview := viewAdoption(result, named)
	if preview.Changed = v.field("seen") != ""; v.field("seen") != preview.Seen {
		return v.showDirectory(directoryView{Adoption: preview})
	}
	o.DryRun = false
	if result, err = v.Directory.Adopt(v.ctx(), v.s, o); err != nil {
		return cutOff("The adoption", err)
	}
	return v.showDirectory(directoryView{Adoption: viewAdoption(result, named)})
}

func handBackEntry(v *visit) error {
	if err := v.mayTouchDirectory(); err != nil {
		return err
	}
	result, err := v.Directory.HandBack(v.ctx(), v.s, dirreport.HandBackOptions{DryRun: !v.ticked("confirm"), Users: []string{v.field("user")}})
	if err != nil {
		return cutOff("Handing back", err)
	}
	return v.showDirectory(directoryView{HandBack: &result, User: v.field("user")})
}

// Cut reports whether the lists leave entries out.
func (a adoptionView) Cut() bool { return len(a.Doubts)+len(a.Taken) < len(a.Entries) }
