package config

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// An itemList adds an item to a setting that has several, and returns the item's keys.
type itemList func() []key

// lists has the settings that only the file can give.
func (s *Settings) lists() map[string]itemList {
	return map[string]itemList{
		"targets": func() []key {
			s.Targets = append(s.Targets, Target{UserName: "username"})
			t := &s.Targets[len(s.Targets)-1]
			return []key{
				{"targets.name", plain, into(&t.Name, itemName),
					"Yours to choose. What we know of the service is kept under it"},
				{"targets.url", plain, into(&t.URL, issuerURL),
					"The URL that `/Users` follows: `https://`, or `http://` to loopback"},
				{"targets.token", secret, into(&t.Token, bearerToken),
					"The service's bearer token"},
				{"targets.ca_file", path, into(&t.CAFile, certificates),
					"The authorities to trust, in PEM, in place of the system's"},
				{"targets.company", plain, into(&t.Company, itemName),
					"Send only this company's members"},
				{"targets.group", plain, into(&t.Group, groupLabel),
					"Send only the members in this group, such as `acme-idp:Engineers`. Whoever leaves it is a leaver there"},
				{"targets.committee", plain, into(&t.Committee, itemName),
					"Send only those who sit on this committee"},
				{"targets.user_name", plain, into(&t.UserName, oneOf("username", "email")),
					"`username`, or `email` for a service that logs people in by their `userName`"},
			}
		},
		"webhooks": func() []key {
			s.Webhooks = append(s.Webhooks, Webhook{})
			w := &s.Webhooks[len(s.Webhooks)-1]
			return []key{
				{"webhooks.name", plain, into(&w.Name, itemName),
					"The name of a further receiver. Each has its own outbox, so one that is down holds up no other"},
				{"webhooks.url", secret, into(&w.URL, anyText),
					"As `webhook.url`"},
				{"webhooks.secret", secret, into(&w.Secrets, words),
					"As `webhook.secret`"},
				{"webhooks.events", list, into(&w.Events, words),
					"As `webhook.events`"},
			}
		},
	}
}

// requiredKeys is how many of an item's first keys it must have: a name, a URL and a secret.
const requiredKeys = 3

func (r *fileReader) items(name, origin string, n *yaml.Node) {
	if n.Kind != yaml.SequenceNode && n.Tag != "!!null" {
		r.faults = append(r.faults, fmt.Errorf(`%s needs a list, whose items each start with "- name: "`, origin))
		return
	}
	var taken []string
	for _, node := range n.Content {
		item := fileReader{path: r.path, keys: r.lists[name](), layer: layer{}}
		item.section(name+".", unalias(node))
		for i, k := range item.keys {
			v, given := item.layer[k.name]
			if v.text == "" && item.layer[k.name+fileSuffix].text == "" && (given || i < requiredKeys) {
				// A company, group or committee that is left empty would send everyone.
				item.faults = append(item.faults, fmt.Errorf("%s:%d: %s needs a value", r.path, node.Line, k.name))
			}
			item.faults = append(item.faults, k.apply(item.layer))
		}
		own := item.layer[name+".name"]
		if own.text != "" && slices.Contains(taken, own.text) {
			item.faults = append(item.faults, fmt.Errorf("%s: %q is another's name too", own.origin, own.text))
		}
		taken, r.faults = append(taken, own.text), append(r.faults, item.faults...)
	}
}

var slug = regexp.MustCompile(`^[a-z0-9][a-z0-9_-]{0,62}$`)

func itemName(text string) (string, error) {
	if !slug.MatchString(text) {
		return "", fmt.Errorf("%q is not made of up to 63 small letters, digits, hyphens and underscores", text)
	}
	return text, nil
}

func groupLabel(text string) (string, error) {
	if connection, name, _ := strings.Cut(text, ":"); !slug.MatchString(connection) || name == "" {
		return "", fmt.Errorf("%q is not a connection and a group's name, such as acme-idp:Engineers", text)
	}
	return text, nil
}

func bearerToken(text string) (string, error) {
	if strings.ContainsFunc(text, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return "", errors.New(`needs the token alone: ASCII characters without spaces, and without "Bearer"`)
	}
	return text, nil
}
