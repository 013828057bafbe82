package api

import (
	"net/http"
	"strings"
	"time"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/query"
)

func init() {
	handle("GET /tokens", op{id: "listTokens", summary: "List API tokens", role: admin},
		func(c *call, _ none) (List[access.Token], error) {
			return whole(query.Itself[access.Token])(c.Tokens())
		})
	handle("POST /tokens", op{id: "addToken", summary: "Make an API token, and show it once", role: admin, status: http.StatusCreated},
		func(c *call, in access.NewToken) (IssuedToken, error) {
			secret, err := c.AddToken(c.ctx, in)
			return IssuedToken{strings.TrimSpace(in.Name), in.Role, secret, in.Expires}, err
		})
	handle("DELETE /tokens/{name}", op{id: "revokeToken", summary: "Revoke an API token", role: admin},
		func(c *call, _ none) (none, error) { return none{}, c.RevokeToken(c.ctx, c.param("name")) })
	handle("GET /whoami", op{id: "whoami", summary: "Show whose token this is", role: gateway},
		func(c *call, _ none) (Caller, error) { return Caller{c.Actor(), c.Role()}, nil })
	explain("revokeToken", "It is refused if it would leave no admin.")
}

// IssuedToken is an API token with its secret, which is shown once.
type IssuedToken struct {
	Name    string     `json:"name"`
	Role    model.Role `json:"role"`
	Token   string     `json:"token"`
	Expires time.Time  `json:"expires,omitzero"`
}

// Caller is the holder of a request's token.
type Caller struct {
	Actor string     `json:"actor" doc:"their name in the audit trail"`
	Role  model.Role `json:"role"`
}
