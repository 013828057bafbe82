package console

import (
	"net/http"
	"path"
	"strings"

	"github.com/gin-gonic/gin"
)

// Mount adds the console's routes.
func (c *Console) Mount(router gin.IRouter) {
	r := router.Group(Root)
	// A proxy's path would be lost if gin added the slash.
	r.GET("", func(g *gin.Context) { g.Redirect(http.StatusSeeOther, c.path("/")) })
	r.GET("/login", c.public(loginPage, nil))
	r.POST("/login", c.public(logInWithToken, loginPage))
	r.GET("/login/start", c.public(beginSSO, loginPage))
	r.GET("/login/callback", c.public(finishSSO, loginPage))

	pages := map[string]bool{}
	get := func(route string, h handler) {
		pages[route] = true
		r.GET(route, c.public(loggedIn(h), nil))
	}
	// When a command is refused, the page with its form is shown again, with the reason and what was typed.
	post := func(route string, h, form handler) {
		r.POST(route, c.public(loggedIn(h), form))
		if !pages[route] {
			r.GET(route, c.public(loggedIn(goUp), nil))
		}
	}

	get("/", overviewPage)
	post("/logout", logOut, nil)
	get("/search", searchPage)
	get("/doctor", doctorPage)
	get("/alerts", alertsPage)
	post("/alerts/add-domain", addAlertedDomain, alertsPage)
	post("/alerts/dismiss", dismissAlert, alertsPage)

	get("/reviews", queuePage)
	post("/reviews", decideInQueue, queuePage)
	post("/reviews/group", decideGroup, queuePage)
	get("/reviews/closed", closedReviewsPage)
	get("/reviews/:id", reviewPage)
	post("/reviews/:id", decideReview, reviewPage)
	post("/reviews/:id/reopen", reopenReview, reviewPage)
	post("/reviews/:id/undo", undoDecision, reviewPage)

	get("/applications", applicationsPage)
	get("/applications/:id", applicationPage)
	post("/applications/:id/check", checkApplication, applicationPage)
	post("/applications/:id/approve", approveApplication, applicationPage)
	post("/applications/:id/reject", rejectApplication, applicationPage)

	get("/companies", companiesPage)
	get("/new/company", newCompanyPage)
	post("/new/company", addCompany, newCompanyPage)
	get("/companies/:slug", companyPage)
	post("/companies/:slug/edit", editCompany, companyPage)
	post("/companies/:slug/status", changeStatus, companyPage)
	post("/companies/:slug/add-domain", addDomain, companyPage)
	post("/companies/:slug/remove-domain", removeDomain, companyPage)
	post("/companies/:slug/contacts", editContacts, companyPage)
	post("/companies/:slug/rename-domain", renameDomain, companyPage)
	post("/companies/:slug/merge", mergeCompany, companyPage)
	post("/companies/:slug/delete", deleteCompany, companyPage)
	get("/companies/:slug/proof", proofPage)
	post("/companies/:slug/proof", checkProof, proofPage)
	get("/companies/:slug/representatives", representativesPage)
	post("/companies/:slug/terms", editTerms, companyPage)
	post("/companies/:slug/policy", setCompanyPolicy, companyPage)

	get("/confirmations", confirmationsPage)
	get("/companies/:slug/confirmation", confirmationPage)
	post("/companies/:slug/confirmation", askToConfirm, confirmationPage)
	post("/companies/:slug/confirmation/withdraw", withdrawConfirmation, confirmationPage)
	post("/companies/:slug/confirmation/enforce", enforceConfirmation, confirmationPage)

	get("/committees", committeesPage)
	post("/committees", addCommittee, committeesPage)
	get("/committees/:slug", committeePage)
	post("/committees/:slug/edit", editCommittee, committeePage)
	post("/committees/:slug/seat", giveSeat, committeePage)
	post("/committees/:slug/unseat", endSeat, committeePage)

	get("/users", usersPage)
	get("/new/user", newUserPage)
	post("/new/user", addUser, newUserPage)
	get("/users/:id", userPage)
	post("/users/:id/edit", editUser, userPage)
	post("/users/:id/standing", changeStanding, userPage)
	post("/users/:id/delete", deleteUser, userPage)
	post("/users/:id/erase", eraseUser, userPage)
	get("/erase", erasePage)
	post("/erase", eraseAnyone, erasePage)
	get("/duplicates", duplicatesPage)
	post("/duplicates/merge", mergeUsers, duplicatesPage)
	post("/duplicates/dismiss", dismissDuplicate, duplicatesPage)

	get("/connections", connectionsPage)
	get("/new/connection", newConnectionPage)
	post("/new/connection", addConnection, newConnectionPage)
	get("/connections/:name", connectionPage)
	get("/connections/:name/requests", requestsPage)
	get("/connections/:name/refusals", refusalsPage)
	get("/connections/:name/groups", groupsPage)
	post("/connections/:name/groups/delete", deleteGroup, groupsPage)
	post("/connections/:name/issuer", setIssuer, connectionPage)
	post("/connections/:name/rotate", rotateSecrets, connectionPage)
	post("/connections/:name/redo-rotation", redoRotation, connectionPage)
	post("/connections/:name/finish-rotation", finishRotation, connectionPage)
	post("/connections/:name/retire", retireConnection, connectionPage)

	get("/policy", policyPage)
	post("/policy", setPolicy, policyPage)
	get("/policy/settings", settingsPage)
	post("/policy/settings", setSettings, settingsPage)
	get(associationRoute, associationPage)
	post(associationRoute, nameAssociation, associationPage)
	post(associationRoute+"/logo", setLogo, associationPage)
	post(associationRoute+"/remove-logo", removeLogo, associationPage)
	get("/check", checkPage)
	get("/audit", auditPage)

	get("/import", importPage)
	post("/import", importFile, importPage)
	get("/export/companies", exportCompanies)
	get("/export/users", exportUsers)
	get("/export/committees", exportCommittees)
	get("/export/audit", exportAudit)

	get("/directory", directoryPage)
	post("/directory/check", checkDirectory, directoryPage)
	post("/directory/reconcile", reconcileDirectory, directoryPage)
	post("/directory/adopt", adoptEntries, directoryPage)
	post("/directory/hand-back", handBackEntry, directoryPage)

	get("/targets", targetsPage)
	post("/targets/reconcile", reconcileTarget, targetsPage)
	get("/notifications", outboxPage)
	post("/notifications/retry", retryDeliveries, outboxPage)
	post("/notifications/discard", discardDeliveries, outboxPage)
	post("/notifications/test", sendTest, outboxPage)

	get("/access", accessPage)
	post("/access/add-token", addToken, accessPage)
	post("/access/revoke-token", revokeToken, accessPage)
	post("/access/end-login", endLogin, accessPage)
}

// goUp answers someone who opens a form's target, as from the address bar, with the page above it.
func goUp(v *visit) error {
	return v.redirect(path.Dir(strings.TrimPrefix(v.g.Request.URL.EscapedPath(), Root)))
}
