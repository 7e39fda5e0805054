package stable_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"

	"pgregory.net/rapid"

	"github.com/eftos-go/eftos/farm"
	"github.com/eftos-go/eftos/farm/stable"
	"github.com/eftos-go/eftos/farm/vote"
)

func TestWriteNeedsEveryRepetition(t *testing.T) {
	r := newRig(t, 3)
	r.read(0, stable.ErrEmpty)
	r.write(nil, 7)
	for _, repetitions := range [][]int{{9, 8, 8}, {8, 9, 8}, {8, 8, 9}} {
		r.write(stable.ErrUnsteady, repetitions...)
		r.read(7, nil)
	}
	if err := r.Write(t.Context(), func() (int, error) { return 8, errDead }); !errors.Is(err, errDead) {
		t.Errorf("got %v", err)
	}
	r.read(7, nil)
}

func TestTransientFaultsDoNotAddUp(t *testing.T) {
	r := newRig(t, 3)
	r.write(nil, 7)
	for _, b := range r.banks {
		b.upset(13)
		r.read(7, nil)
	}
	if want := []stable.Health{{Repairs: 1}, {Repairs: 1}, {Repairs: 1}}; !slices.Equal(r.Health(), want) {
		t.Errorf("health %v", r.Health())
	}
}

func TestPermanentFaultIsMaskedAndNamed(t *testing.T) {
	for fault := int32(dead); fault < faults; fault++ {
		r := newRig(t, 3)
		r.write(nil, 7)
		r.set(fault, 1)
		r.write(nil, 8)
		r.read(8, nil)
		if want := []stable.Health{{}, {Faulty: true}, {}}; !slices.Equal(r.Health(), want) {
			t.Errorf("fault %d: health %v", fault, r.Health())
		}
	}
}

func TestFailedWriteLeavesTheLastGoodValue(t *testing.T) {
	for first := int32(dead); first < faults; first++ {
		for second := int32(dead); second < faults; second++ {
			r := newRig(t, 3)
			r.write(nil, 7)
			r = r.reopened()
			r.read(7, nil)
			r.set(first, 0)
			r.set(second, 2)
			r.write(stable.ErrNoMajority, 8)
			r.set(healthy, 0, 2)
			r.read(7, nil)
			r.reopened().read(7, nil)
		}
	}
}

func TestFirstWriteAfterReopeningCanBeUndone(t *testing.T) {
	r := newRig(t, 3)
	r.write(nil, 7)
	r = r.reopened()
	r.set(stuckBit, 0, 1)
	r.write(stable.ErrNoMajority, 8)
	r.set(healthy, 0, 1)
	r.read(7, nil)
}

func TestTooManyFaultsGiveAnErrorUntilTheNextWrite(t *testing.T) {
	r := newRig(t, 3)
	r.write(nil, 7)
	r.banks[0].upset(1)
	r.banks[1].upset(2)
	r.read(0, stable.ErrNoMajority)
	r.set(dead, 0, 1, 2)
	if _, err := r.Read(t.Context()); err == nil || !strings.Contains(err.Error(), "bank 2: no power") {
		t.Errorf("got %v", err)
	}
	r.set(healthy, 0, 1, 2)
	r.write(nil, 8)
	r.read(8, nil)
}

func TestHungBankIsLeftBehindAndCatchesUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, 3)
		r.banks[0].hang = make(chan struct{})
		r.write(nil, 7)
		r.write(nil, 8)
		r.read(8, nil)
		close(r.banks[0].hang) // its store of 7 lands only now
		synctest.Wait()
		r.read(8, nil)
		if got := r.Health()[0]; got != (stable.Health{Repairs: 1}) {
			t.Errorf("health %v", got)
		}
	})
}

func TestAnyMinorityOfFaultsIsMasked(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		tolerated := rapid.IntRange(1, 3).Draw(t, "tolerated")
		r, want := newRig(t, 2*tolerated+1), 0
		r.write(nil, want)
		value := rapid.IntRange(0, 3)
		for range 10 {
			bad := rapid.SliceOfNDistinct(rapid.IntRange(0, 2*tolerated), 0, tolerated, rapid.ID).Draw(t, "bad")
			for _, i := range bad {
				r.set(rapid.Int32Range(healthy, faults-1).Draw(t, "fault"), i)
				r.banks[i].upset(value.Draw(t, "upset"))
			}
			if rapid.Bool().Draw(t, "write") {
				want = value.Draw(t, "value")
				r.write(nil, want)
			}
			r.read(want, nil)
			r.set(healthy, bad...)
			r.read(want, nil)
		}
	})
}

func TestCallsTakeTurnsUntilClose(t *testing.T) {
	r := newRig(t, 3)
	r.write(nil, 1)
	var callers sync.WaitGroup
	for i := 1; i <= 8; i++ {
		callers.Go(func() {
			err := r.Write(t.Context(), func() (int, error) { return i, nil })
			if got, readErr := r.Read(t.Context()); err != nil || readErr != nil || got < 1 || got > 8 {
				t.Errorf("got %d, %v, %v", got, err, readErr)
			}
		})
	}
	callers.Wait()
	ctx, cancel := context.WithCancel(t.Context())
	r.write(nil, 7)
	if err := r.Write(ctx, func() (int, error) { cancel(); return 8, nil }); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	r.read(7, nil)
	r.Close()
	r.read(0, farm.ErrClosed)
	r.write(farm.ErrClosed, 8)
}

func TestEpsilonAppliesToRepetitions(t *testing.T) {
	m, err := stable.New(stable.Config[float64]{Banks: []stable.Bank[float64]{&stable.RAM[float64]{}}, Metric: vote.Number(), Epsilon: 0.2})
	if err != nil {
		t.Fatal(err)
	}
	defer m.Close()
	readings := []float64{20.1, 20.3, 20.2}
	err = m.Write(t.Context(), func() (x float64, _ error) { x, readings = readings[0], readings[1:]; return x, nil })
	if got, readErr := m.Read(t.Context()); got != 20.2 || err != nil || readErr != nil {
		t.Errorf("got %v, %v, %v", got, err, readErr)
	}
}

func TestBadConfigIsNamed(t *testing.T) {
	one, exact := []stable.Bank[int]{&bank{}}, vote.Exact[int]()
	for want, c := range map[string]stable.Config[int]{
		"odd number":  {Metric: exact},
		"nil":         {Banks: make([]stable.Bank[int], 1), Metric: exact},
		"metric":      {Banks: one},
		"repetitions": {Banks: one, Metric: exact, Repetitions: 65},
		"timeout":     {Banks: one, Metric: exact, Timeout: -1},
	} {
		if _, err := stable.New(c); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
