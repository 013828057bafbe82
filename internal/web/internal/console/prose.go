package console

import (
	"regexp"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

// phrase is a part of a sentence: text, or what was the id of a user or a review.
type phrase struct{ Text, User, Review string }

var anID = regexp.MustCompile(`(?:review )?\b([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})\b`)

// Prose splits a sentence at its ids. What is stored has ids and no names, so that an erasure leaves none behind.
func (w view) Prose(sentence string) (phrases []phrase) {
	done := 0
	for _, at := range anID.FindAllStringSubmatchIndex(sentence, -1) {
		var found phrase
		switch id := sentence[at[2]:at[3]]; {
		case model.Reviews.Get(w.v.s.View, id) != nil:
			found = phrase{Text: "the review", Review: id}
		case at[0] == at[2] && w.Known(id) != (query.Known{ID: w.v.s.View.Survivor(id)}):
			found = phrase{User: id}
		default:
			continue
		}
		phrases, done = append(phrases, phrase{Text: sentence[done:at[0]]}, found), at[1]
	}
	return append(phrases, phrase{Text: sentence[done:]})
}
