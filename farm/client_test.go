package farm_test

import (
	"errors"
	"math"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/eftos-go/eftos/epx"
	"github.com/eftos-go/eftos/farm"
	"github.com/eftos-go/eftos/farm/vote"
)

type carrier = epx.Local[farm.Message[float64]]

func module(t *testing.T, over *carrier, self, n int, opts ...farm.Option) *farm.Client[float64] {
	t.Helper()
	c := farm.Open(numbers(), opts...)
	if err := errors.Join(c.Add(epx.UpTo(n).Slice()...), c.Run(over, self)); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := c.Close(); err != nil {
			t.Error(err)
		}
	})
	return c
}

// modules returns the running clients of a whole farm.
func modules(t *testing.T, n int, opts ...farm.Option) []*farm.Client[float64] {
	t.Helper()
	over, clients := new(carrier), make([]*farm.Client[float64], n)
	for i := range clients {
		clients[i] = module(t, over, i+1, n, opts...)
	}
	return clients
}

func control(t *testing.T, c *farm.Client[float64], requests ...farm.Request[float64]) {
	t.Helper()
	if err := c.Control(requests...); err != nil {
		t.Fatal(err)
	}
}

func expect(t *testing.T, c *farm.Client[float64], kind farm.ReplyKind) farm.Reply[float64] {
	t.Helper()
	r, err := c.Get(time.Minute)
	if err != nil || r.Kind != kind {
		t.Fatalf("got %+v, %v; want %v", r, err, kind)
	}
	return r
}

func TestModulesAtTheirOwnPaceStayInStep(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var all sync.WaitGroup
		for i, c := range modules(t, 3) {
			all.Go(func() {
				for session := range 500 {
					input := float64(session)
					if session%3 == i {
						input = -1
					}
					time.Sleep(time.Duration((session*7+i*3)%5) * time.Millisecond)
					if result, err := c.Vote(input); result != float64(session) || err != nil {
						t.Errorf("module %d, session %d: %v, %v", i+1, session+1, result, err)
						return
					}
				}
			})
		}
		all.Wait()
	})
}

func TestSettingsHoldFromTheInputBesideThem(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cs := modules(t, 3)
		for _, c := range []struct {
			settings []farm.Request[float64]
			want     float64
		}{
			{[]farm.Request[float64]{farm.Epsilon[float64](1)}, 10},
			{[]farm.Request[float64]{farm.Algorithm(vote.Median[float64]())}, 11},
			{[]farm.Request[float64]{farm.Algorithm(vote.WeightedAverage[float64]()), farm.ScalingFactor[float64](1e9)}, 17},
		} {
			for i, input := range []float64{10, 11, 30} {
				control(t, cs[i], append([]farm.Request[float64]{farm.Input(input)}, c.settings...)...)
				synctest.Wait() // the others hear this ballot under their old settings
			}
			for _, client := range cs {
				expect(t, client, farm.Done)
				if r := expect(t, client, farm.Voted); r.Err != nil || math.Abs(r.Result-c.want) > 1e-6 {
					t.Errorf("got %+v, want %v", r, c.want)
				}
			}
		}
	})
}

func TestTheOutputLinkGetsEachAnswer(t *testing.T) {
	c := modules(t, 1)[0]
	near, far := epx.LocalLink[farm.Reply[float64]]()
	control(t, c, farm.Output(near), farm.Input(7.0))
	if r, err := far.Receive(time.Minute); err != nil || r.Result != 7 || r.Session != 1 {
		t.Errorf("got %+v, %v", r, err)
	}
}

func TestAVoterThatStartsLateGetsWhatItMissed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		over := new(carrier)
		early := module(t, over, 1, 3)
		control(t, early, farm.Input(7.0))
		expect(t, early, farm.Done)
		began := time.Now()
		if result, err := module(t, over, 2, 3).Vote(7); result != 7 || err != nil || time.Since(began) != 0 {
			t.Errorf("got %v, %v after %v", result, err, time.Since(began))
		}
	})
}

func TestMisuseOfAClientIsNamed(t *testing.T) {
	over := new(carrier)
	idle, running, rival := farm.Open(numbers()), module(t, over, 1, 1), farm.Open(numbers())
	_, unrun := idle.Get(0)
	for want, err := range map[string]error{
		"not running":         unrun,
		"not 65":              idle.Add(65),
		"added twice":         idle.Add(1, 1),
		"has not been added":  idle.Run(over, 1),
		"is in use":           errors.Join(rival.Add(1), rival.Run(over, 1)),
		"added before Run":    running.Add(2),
		"already running":     running.Run(over, 1),
		"takes one input":     running.Control(farm.Input(1.0), farm.Input(2.0)),
		"epsilon":             running.Control(farm.Input(1.0), farm.Epsilon[float64](-1)),
		"farm is not running": idle.Control(farm.Input(1.0)),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if result, err := running.Vote(7); result != 7 || err != nil {
		t.Errorf("after all that: %v, %v", result, err)
	}
}

func TestAModuleWhoseAnswersOverflowedIsToldAndCatchesUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const pause, sessions = 5000, 9000
		clients := modules(t, 3)
		var all sync.WaitGroup
		for _, c := range clients[:2] {
			all.Go(func() {
				for n := 1.0; n <= sessions; n++ {
					time.Sleep(time.Millisecond)
					if result, err := c.Vote(n); result != n || err != nil {
						t.Errorf("session %v: %v, %v", n, result, err)
						return
					}
				}
			})
		}
		time.Sleep(pause * time.Millisecond)
		var err error
		for err == nil {
			_, err = clients[2].Vote(0)
		}
		if result, again := clients[2].Vote(0); !strings.Contains(err.Error(), "full queue") || again != nil || result < pause {
			t.Errorf("got %v, and then %v, %v", err, result, again)
		}
		all.Wait()
	})
}
