package module

import (
	"context"
	"io"
	"os"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/eftos-go/eftos/dirnet"
	"github.com/eftos-go/eftos/farm/vote"
	"github.com/eftos-go/eftos/internal/config"
	"github.com/eftos-go/eftos/internal/needs"
)

func TestMain(m *testing.M) {
	if len(os.Args) > 1 && os.Args[1] == actorFlag {
		act(os.Args[2:])
		return
	}
	needs.FixedSeed()
	goleak.VerifyTestMain(m)
}

// long is a timeout that a loaded machine does not reach.
const long = time.Minute

func configure(t testing.TB, def config.Farm, first uint64) dirnet.Config {
	t.Helper()
	c, err := Configure(def, first, nil)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// startModule returns a voter's module and what ends it, as the test's end does too.
func startModule(t testing.TB, c dirnet.Config, voter int) (dirnet.Module, func()) {
	life, cancel := context.WithCancel(context.Background())
	m := c.Modules(life, voter)
	end := func() {
		cancel()
		if closer, ok := m.(io.Closer); ok {
			_ = closer.Close()
		}
	}
	t.Cleanup(end)
	return m, end
}

// atOnce returns what a module answers before Ask returns.
func atOnce(t testing.TB, c dirnet.Config, voter int, session uint64) (value vote.Value) {
	t.Helper()
	answered := false
	c.Modules(context.Background(), voter).Ask(dirnet.Question{Session: session}, func(v vote.Value, err error) { value, answered = v, err == nil })
	if !answered {
		t.Fatal("no answer at once")
	}
	return value
}

func await(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for end := time.Now().Add(long); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(end) {
			t.Fatal("gave up waiting until " + what)
		}
	}
}
