package main

import (
	"bytes"
	"strings"
	"testing"
)

// outcome is what one command line did.
type outcome struct {
	status         int
	stdout, stderr string
}

// invoke runs a command line in this process.
func invoke(t *testing.T, stdin string, args ...string) outcome {
	t.Helper()
	var stdout, stderr bytes.Buffer
	status := run(t.Context(), args, strings.NewReader(stdin), &stdout, &stderr)
	return outcome{status, stdout.String(), stderr.String()}
}

func TestVersion(t *testing.T) {
	if got := invoke(t, "", "version"); got.status != 0 || !strings.HasPrefix(got.stdout, "eftos-web ") {
		t.Errorf("got %+v", got)
	}
}

func TestOtherSpellings(t *testing.T) {
	for args, want := range map[string]string{
		"--version": "eftos-web ", "help": "Commands:", "help vote": "--epsilon",
		"reliability --voters 09 --spares 010 --coverage 1 --component 0.9": "9+10",
	} {
		if got := invoke(t, "", strings.Fields(args)...); got.status != 0 || !strings.Contains(got.stdout, want) {
			t.Errorf("%s: got %+v", args, got)
		}
	}
}

func TestBadUsageIsStatusTwo(t *testing.T) {
	if got := invoke(t, "", "version", "--colour"); got.status != 2 || !strings.Contains(got.stderr, "--colour") {
		t.Errorf("got %+v", got)
	}
}
