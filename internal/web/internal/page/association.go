package page

import (
	"html/template"
	"net/http"

	"github.com/gin-gonic/gin"

	"github.com/memberbridge/memberbridge/internal/model"
	"github.com/memberbridge/memberbridge/internal/roster/access"
	"github.com/memberbridge/memberbridge/internal/roster/companies"
)

// logoRoute lies below /assets/, which a proxy forwards for every page.
const logoRoute = "/assets/logo"

func associationFuncs(r *access.Roster, base string) template.FuncMap {
	return template.FuncMap{
		"association": func() model.Association { return companies.Association(r) },
		"logo":        func(l *model.Logo) string { return base + logoRoute + "?v=" + l.Version },
	}
}

// MountLogo serves the association's logo.
func MountLogo(router gin.IRouter, r *access.Roster) {
	router.GET(logoRoute, func(c *gin.Context) {
		logo := companies.Association(r).Logo
		// Another node's page may ask for one that this node has yet to hear of.
		if (logo == nil || logo.Version != c.Query("v")) && r.Ready(c.Request.Context()) == nil {
			logo = companies.Association(r).Logo
		}
		if logo == nil {
			c.String(http.StatusNotFound, "the association has no logo\n")
			return
		}
		serveAsset(c, logo.Media(), asset{logo.Data, logo.Version})
	})
}
