package epx_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/eftos-go/eftos/epx"
	"github.com/eftos-go/eftos/epx/epxtest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestLocalConforms(t *testing.T) {
	epxtest.Run(t, func(*testing.T) epx.Carrier[string] { return new(epx.Local[string]) })
}

func TestReceiveWaitsExactlyItsTimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		box := epx.NewMailbox[int](1)
		defer box.Close()
		// A wait that a message cuts short leaves the timer set for later.
		time.AfterFunc(time.Second, func() { box.Post(1) })
		if _, err := box.Receive(3 * time.Second); err != nil {
			t.Fatal(err)
		}
		for _, timeout := range []time.Duration{time.Second, time.Minute} {
			start := time.Now()
			if _, err := box.Receive(timeout); !errors.Is(err, epx.ErrTimeout) || time.Since(start) != timeout {
				t.Errorf("waited %v of %v: %v", time.Since(start), timeout, err)
			}
		}
	})
}

func TestCloseReleasesABlockedSender(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		box := epx.NewMailbox[int](1)
		box.Post(1)
		time.AfterFunc(time.Second, box.Close)
		if err := box.Send(t.Context(), 2); !errors.Is(err, epx.ErrClosed) {
			t.Errorf("Send: %v", err)
		}
		if got, err := box.Receive(0); got != 1 || err != nil {
			t.Errorf("the queued message became %d, %v", got, err)
		}
	})
}

// sleeper waits one second of its own time, and is paused on its first step.
type sleeper struct{ pause time.Duration }

func (s *sleeper) Step(now time.Duration, _ []int) bool {
	time.Sleep(s.pause)
	s.pause = 0
	return now < time.Second
}

func (*sleeper) Deadline() time.Duration { return time.Second }

func TestServeLeavesOutPauses(t *testing.T) {
	for pause, want := range map[time.Duration]time.Duration{
		0:                       time.Second,
		1100 * time.Millisecond: 1200 * time.Millisecond,
		time.Minute:             time.Minute + time.Second,
	} {
		synctest.Test(t, func(t *testing.T) {
			start := time.Now()
			epx.Serve(epx.NewMailbox[int](1), &sleeper{pause})
			if took := time.Since(start); took != want {
				t.Errorf("paused for %v: the deadline came after %v, want %v", pause, took, want)
			}
		})
	}
}

func TestSet(t *testing.T) {
	s := epx.SetOf(64, 0, 3, 65, 1)
	text, err := json.Marshal(s)
	if err != nil || string(text) != "[1,3,64]" || s.Len() != 3 || s.Max() != 64 || s.Has(0) || s.Has(65) || !s.Has(64) {
		t.Errorf("got %s, %v", text, err)
	}
	var back epx.Set
	if err := json.Unmarshal(text, &back); err != nil || back != s {
		t.Errorf("read back as %v, %v", back, err)
	}
	if json.Unmarshal([]byte("[65]"), &back) == nil {
		t.Error("65 was accepted")
	}
	if epx.UpTo(64).Len() != 64 || epx.UpTo(0) != 0 {
		t.Error("UpTo is wrong at its ends")
	}
}

func ExampleLocalLink() {
	module, voter := epx.LocalLink[float64]()
	fmt.Println(module.Send(context.Background(), 20.1))
	fmt.Println(voter.Receive(time.Second))
	fmt.Println(voter.Receive(time.Millisecond))
	// Output:
	// <nil>
	// 20.1 <nil>
	// 0 no message came within the timeout
}
