package farm_test

// These tests follow the claims of the paper on the voting farm.

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/eftos-go/eftos/epx"
	"github.com/eftos-go/eftos/farm"
)

// steps runs one session of real voters in the paper's step model. In a step a
// voter does one blocking send or receive, and a message passes only when its
// receiver has nothing of its own to send. It returns the number of steps, and
// the share of all voters' steps in which a message passed.
func steps(t *testing.T, n int, schedule farm.Schedule) (count int, busy float64) {
	t.Helper()
	b, passed := newBench(n, planFor(epx.UpTo(n), schedule)), 0
	for k := 1; k <= n; k++ {
		b.give(k, 0, farm.InputMessage(1, 7.0))
	}
	for ; ; count++ {
		var engaged epx.Set
		var moves []send
		for i, s := range b.seats {
			if len(s.sends) > 0 {
				engaged |= epx.SetOf(i + 1)
			}
		}
		for _, s := range b.seats {
			if len(s.sends) > 0 && !engaged.Has(s.sends[0].to) {
				engaged |= epx.SetOf(s.sends[0].to)
				moves, s.sends = append(moves, s.sends[0]), s.sends[1:]
			}
		}
		if len(moves) == 0 {
			break
		}
		for _, move := range moves {
			b.give(move.to, 0, move.m)
		}
		passed += len(moves)
	}
	for k := 1; k <= n; k++ {
		if len(b.said(k, farm.Closed, 1)) != 1 {
			t.Fatalf("voter %d of %d is stuck after %d steps", k, n, count)
		}
	}
	return count, float64(2*passed) / float64(n*count)
}

func TestPaperBroadcastIsQuadraticOrLinearByTheOrderOfSends(t *testing.T) {
	for n, want := range map[int][2]int{8: {47, 21}, 16: {191, 45}} {
		identity, _ := steps(t, n, farm.Identity())
		cycled, _ := steps(t, n, farm.OneCycled())
		if got := [2]int{identity, cycled}; got != want {
			t.Errorf("%d voters take %v steps, want %v", n, got, want)
		}
	}
}

func TestPaperOneCycledKeepsTwoThirdsOfTheSlotsBusy(t *testing.T) {
	for n := 3; n <= epx.MaxAddress; n++ {
		if _, busy := steps(t, n, farm.OneCycled()); busy != 2.0/3 {
			t.Errorf("%d voters: %v", n, busy)
		}
	}
}

func TestPaperSilentVotersCostATimeoutEach(t *testing.T) {
	const n = 7
	for silent := epx.Set(1); silent <= epx.UpTo(n); silent++ {
		if 2*silent.Len() > n {
			continue
		}
		for name, most := range map[string]int{"concurrent": 1, "identity": silent.Len(), "one_cycled": silent.Len()} {
			synctest.Test(t, func(t *testing.T) {
				schedule, _ := farm.NamedSchedule(name)
				s, err := start(t, n, numbers(), farm.WithSchedule(schedule), trouble{killed: silent}.option()).Session(t.Context(), alike(n, 7))
				if err != nil || s.Result != 7 || s.Outcome != farm.Masked {
					t.Fatalf("%s with %v silent: %+v, %v", name, silent, s, err)
				}
				for i, a := range s.Answers {
					if !silent.Has(i+1) && (a.Delivery != farm.Delivered || a.Trace.Closed < timeout || a.Trace.Closed > time.Duration(most)*timeout) {
						t.Fatalf("%s with %v silent: voter %d: %+v", name, silent, i+1, a)
					}
				}
			})
		}
	}
}

// backwards is a broadcast of the user's own: the highest voter speaks first.
type backwards struct{}

func (backwards) Before(voter int, members epx.Set) epx.Set { return members &^ epx.UpTo(voter) }

func (backwards) Broadcast(_ int, fellows epx.Set, send func(epx.Set)) {
	for ; fellows != 0; fellows &^= epx.SetOf(fellows.Max()) {
		send(epx.SetOf(fellows.Max()))
	}
}

func TestPaperTheUserMaySubstituteTheBroadcast(t *testing.T) {
	b := newBench(3, planFor(epx.UpTo(3), backwards{}))
	for k := 1; k <= 3; k++ {
		b.give(k, 0, farm.InputMessage(1, 7.0))
	}
	if first := b.seats[2].sends; len(b.seats[0].sends)+len(b.seats[1].sends) != 0 || len(first) != 2 || first[0].to != 2 {
		t.Errorf("the first sends are %+v, %+v and %+v", b.seats[0].sends, b.seats[1].sends, first)
	}
	if result, err := start(t, 3, numbers(), farm.WithSchedule(backwards{})).Vote(t.Context(), 7, 9, 7); result != 7 || err != nil {
		t.Errorf("got %v, %v", result, err)
	}
}

func TestPaperAnInputBeforeTheLastAnswerIsRefused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := modules(t, 3)[0]
		control(t, c, farm.Input(7.0))
		expect(t, c, farm.Done)
		control(t, c, farm.Input(8.0))
		if r := expect(t, c, farm.Refused); !errors.Is(r.Err, farm.ErrRefused) {
			t.Errorf("got %+v", r)
		}
	})
}

func TestPaperCloseIsRefusedUntilDone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cs := modules(t, 3, farm.WithSchedule(farm.Identity()))
		control(t, cs[1], farm.Input(7.0)) // it is voter 1's turn
		if err := cs[1].Close(); !errors.Is(err, farm.ErrRefused) {
			t.Fatalf("got %v", err)
		}
		control(t, cs[0], farm.Input(7.0))
		expect(t, cs[1], farm.Done)
		if err := cs[1].Close(); err != nil {
			t.Error(err)
		}
	})
}

func TestPaperGetEndsOnItsTimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, began := modules(t, 3)[0], time.Now()
		if _, err := c.Get(time.Second); !errors.Is(err, epx.ErrTimeout) || time.Since(began) != time.Second {
			t.Errorf("got %v after %v", err, time.Since(began))
		}
	})
}
