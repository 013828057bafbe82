package roster_test

import (
	"testing"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

func TestABarOutlastsTheRetentionOfReviews(t *testing.T) {
	s := openScene(t)
	s.barAt(s.acme, "ana@acme.example")
	id := s.twin(s.acme, "ana@acme.example")
	s.ok(s.replace(s.acme, id, "a.reyes@acme.example", true))
	s.SetStatus("acme", model.Former)
	s.daysPass(query.View{Reader: s.State()}.Settings().ReviewDays + 2)
	s.SetStatus("acme", model.Active)
	s.expect(id, "held acme hold:barred")
}
