package campaign

import (
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/eftos-go/eftos/internal/config"
	"github.com/eftos-go/eftos/internal/needs"
)

func TestMain(m *testing.M) {
	needs.FixedSeed()
	goleak.VerifyTestMain(m)
}

const (
	spared  = "farm: {voters: 3, spares: 1, recovery: {preset: spare}}\n"
	perfect = "expect: {wrong: 0, failed: 0}\n"
)

func parse(text string) (*Campaign, error) {
	root, err := config.ParseUpload("test.yaml", []byte(text))
	if err != nil {
		return nil, err
	}
	return Read("test.yaml", root)
}

func parsed(t testing.TB, text string) *Campaign {
	t.Helper()
	c, err := parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func simulated(t testing.TB, text string) *Report {
	t.Helper()
	report, err := Simulate(t.Context(), parsed(t, text), Options{})
	if err != nil {
		t.Fatal(err)
	}
	return report
}

// objects checks that a report does not pass, and why.
func objects(t *testing.T, r *Report, name string, status Status, detail string) {
	t.Helper()
	if c := r.Check(name); r.Passed || c.Status != status || !strings.Contains(c.Detail, detail) {
		t.Errorf("want the check %s to be %s with %q in:\n%s", name, status, detail, r.Text())
	}
}

func passes(t *testing.T, r *Report) {
	t.Helper()
	if !r.Passed {
		t.Error(r.Text())
	}
}
