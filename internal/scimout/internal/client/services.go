package client

import (
	"crypto/sha256"
	"encoding/hex"
	"net/url"
	"regexp"
	"strings"
)

// habits are the ways in which a known service departs from RFC 7644, where no request can safely find that out.
type habits struct {
	// removesByList is set if members leave a group as the value of a remove. Other servers would empty the group.
	removesByList bool
	// pagesByCursor is set if a list has no startIndex.
	pagesByCursor bool
	// maxUserName is the most characters in a userName, or 0.
	maxUserName int
	// refusesAt is set if a name can't have an "@".
	refusesAt bool
}

var awsHost = regexp.MustCompile(`^scim\..+\.(amazonaws\.com(\.cn)?|api\.aws)$`)

// habitsOf recognises a service by its URL.
func habitsOf(base string) habits {
	u, err := url.Parse(strings.ToLower(base))
	switch {
	case err != nil:
	case awsHost.MatchString(u.Hostname()):
		return habits{removesByList: true, pagesByCursor: true}
	case u.Hostname() == "api.slack.com":
		return habits{maxUserName: 21, refusesAt: true}
	case strings.HasSuffix(u.Path, "/api/scim/v2/application"):
		// Some releases of GitLab answer the RFC's removal with a success, and remove nobody.
		return habits{removesByList: true}
	}
	return habits{}
}

// fit returns a person as the service can hold them.
func (h habits) fit(p Person) Person {
	p.UserName = h.userName(p.UserName)
	if h.refusesAt { // an IdP sends an address for want of a name
		for _, name := range []*string{&p.DisplayName, &p.GivenName, &p.FamilyName} {
			*name, _, _ = strings.Cut(*name, "@")
		}
	}
	return p
}

// userName gives a name that is too long a digest in place of its end.
func (h habits) userName(name string) string {
	letters := []rune(name)
	if h.maxUserName == 0 || len(letters) <= h.maxUserName {
		return name
	}
	digest := sha256.Sum256([]byte(name))
	end := "-" + hex.EncodeToString(digest[:4])
	return string(letters[:h.maxUserName-len(end)]) + end
}
