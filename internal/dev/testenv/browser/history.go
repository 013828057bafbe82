package browser

import "github.com/chromedp/chromedp"

// Back presses the browser's Back button.
func (tab *Tab) Back() {
	tab.t.Helper()
	tab.do(chromedp.NavigateBack())
}

// Reload loads the page again. If it was the answer to a form, that sends the form again.
func (tab *Tab) Reload() {
	tab.t.Helper()
	tab.do(chromedp.Reload())
}

// FollowTwice is Follow by a slow double click, whose second click falls on the next page.
func (tab *Tab) FollowTwice(name string) {
	tab.t.Helper()
	click := tab.mouse(name)
	tab.navigate(click)
	tab.do(click)
}
