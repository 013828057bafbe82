package client

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"time"
)

type list[T any] struct {
	Total      *int `json:"totalResults"`
	NextCursor string
	Resources  []T
}

// pageSize is the most that AWS takes.
const pageSize = 100

// EachUser visits every user once. It fails unless it has come to the end of the server's list.
func (c *Client) EachUser(ctx context.Context, visit func(User)) error {
	seen := map[string]bool{}
	read := func(from string) (page list[User], news bool, err error) {
		err = c.patiently(ctx, fmt.Sprintf("%s?%s&count=%d", users, from, pageSize), &page)
		for _, u := range page.Resources {
			if err == nil && !seen[u.ID] {
				seen[u.ID], news = true, true
				visit(u)
			}
		}
		return page, news, err
	}
	if c.pagesByCursor || c.noIndex.Load() {
		return byCursor(read)
	}
	return byIndex(read)
}

// A pageReader visits the users of the page that a parameter names. It reports whether any of them was new.
type pageReader func(from string) (page list[User], news bool, err error)

func byIndex(read pageReader) error {
	for start := 1; ; {
		page, news, err := read(fmt.Sprint("startIndex=", start))
		switch next := start + len(page.Resources); {
		case err != nil:
			return err
		case page.Total == nil:
			return errors.New("the target's list of users doesn't say how many it has")
		case next > *page.Total:
			return nil
		case !news:
			return fmt.Errorf("the target's list ends after %d of its %d users", start-1, *page.Total)
		default:
			start = next
		}
	}
}

// byCursor follows RFC 9865, in which a page may be empty and not be the last.
func byCursor(read pageReader) error {
	followed := map[string]bool{}
	for from := "cursor"; ; {
		page, _, err := read(from)
		switch {
		case err != nil || page.NextCursor == "":
			return err
		case followed[page.NextCursor]:
			return errors.New("the target's list of users goes round in a circle")
		}
		followed[page.NextCursor], from = true, "cursor="+url.QueryEscape(page.NextCursor)
	}
}

// patiently reads a page, and waits a few times if the server asks for that. A long list would otherwise never be read whole.
func (c *Client) patiently(ctx context.Context, path string, page any) error {
	const tries, longest = 5, 2 * time.Minute
	for try := 1; ; try++ {
		err := c.do(ctx, http.MethodGet, path, nil, page)
		wait, throttled := Throttled(err)
		if !throttled || try == tries || wait > longest {
			return err
		}
		select {
		case <-ctx.Done():
			return err
		case <-time.After(max(wait, time.Duration(try)*time.Second)):
		}
	}
}
