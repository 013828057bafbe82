package companies

import (
	"cmp"
	"fmt"
	"iter"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

// Overlaps yields each listing with one of another company that covers its domain too. Two of one domain come once.
func Overlaps(v query.View) iter.Seq2[*model.AcceptedDomain, *model.AcceptedDomain] {
	return func(yield func(inner, outer *model.AcceptedDomain) bool) {
		for l := range query.Where(model.Domains.All(v), func(l *model.AcceptedDomain) bool { return query.OwnsDomains(v.CompanyStatus(l.Company)) }) {
			outer := query.First(v.OwnedAt(l.Domain))
			for at := l.Domain.Parent(); outer == l && at != ""; at = at.Parent() {
				covering := query.First(query.Where(v.OwnedAt(at), func(o *model.AcceptedDomain) bool { return !o.Exact }))
				if covering != nil && covering.Company == l.Company {
					break
				}
				outer = cmp.Or(covering, l)
			}
			if outer != l && !yield(l, outer) {
				return
			}
		}
	}
}

// DescribeOverlap says in a sentence what one of the Overlaps means.
func DescribeOverlap(v query.View, inner, outer *model.AcceptedDomain) string {
	below, above := v.CompanyName(inner.Company), v.CompanyName(outer.Company)
	if inner.Domain == outer.Domain {
		return fmt.Sprintf("%s and %s both list %s, so its emails could be of either.", above, below, inner.Domain)
	}
	return fmt.Sprintf("%s of %s lies below %s of %s, so its emails count for %[2]s alone.", inner.Domain, below, outer.Domain, above)
}

// DescribeDuplicate says in a sentence that two companies may be one.
func DescribeDuplicate(c, other *model.Company) string {
	return fmt.Sprintf("%q (%s) may be a duplicate of %q (%s).", c.Name, c.Slug, other.Name, other.Slug)
}
