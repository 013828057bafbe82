package browser

import (
	"context"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/memberbridge/memberbridge/internal/dev/testenv"
)

var (
	axeSource = sync.OnceValues(func() ([]byte, error) {
		return os.ReadFile(filepath.Join(testenv.Checkout(), ".cache", "axe", "node_modules", "axe-core", "axe.min.js"))
	})
	axeMissed sync.Once
)

// Violations lists what axe-core finds serious or critical in the page as it is shown now.
// If axe-core is missing, a subtest of t ends as [testenv.Missing] says, and t goes on.
func (tab *Tab) Violations(t *testing.T) (found []string) {
	t.Helper()
	source, err := axeSource()
	if err != nil {
		axeMissed.Do(func() { t.Run("axe-core", func(t *testing.T) { testenv.Missing(t, "axe-core", "axe-core, from npm") }) })
		return nil
	}
	if tab.scriptless { // axe-core needs timers. The page's own scripts have missed their turn.
		tab.allowScripts(true)
		defer tab.allowScripts(false)
	}
	if !Eval[bool](tab, `"axe" in window`) {
		Eval[bool](tab, string(source)+";true")
	}
	// Preloading would fetch the styles, which the content security policy forbids.
	const run = `axe.run({preload: false, resultTypes: ["violations"]}).then((result) => result.violations
		.filter((v) => v.impact === "serious" || v.impact === "critical")
		.map((v) => v.id + " at " + v.nodes.slice(0, 3).map((n) => n.target).join(", ") + ": " + v.nodes[0].failureSummary))`
	tab.patiently(func(ctx context.Context) (err error) {
		found, err = chromedp.Run(ctx, chromedp.Evaluate[[]string](run, func(p *runtime.EvaluateParams) { p.AwaitPromise = new(true) }))
		return err
	})
	return found
}
