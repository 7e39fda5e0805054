package farm_test

import (
	"context"
	"errors"
	"fmt"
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

// Every set of voters, of every size, is corrupted, delayed, killed, and a mix.
func TestAMinorityIsMaskedAtOnceAndAMajorityFailsOpenly(t *testing.T) {
	const thirds = epx.Set(0b1001001)
	for _, n := range []int{3, 5, 7} {
		for bad := epx.Set(1); bad <= epx.UpTo(n); bad++ {
			for _, h := range []trouble{
				{corrupted: bad}, {delayed: bad, delay: time.Hour}, {killed: bad},
				{corrupted: bad & thirds, delayed: bad & (thirds << 1), delay: time.Hour, killed: bad & (thirds << 2)},
			} {
				synctest.Test(t, func(t *testing.T) {
					f, began := start(t, n, numbers(), h.option()), time.Now()
					result, err := f.Vote(t.Context(), []float64{7, 7, 7, 7, 7, 7, 7}[:n]...)
					took := time.Since(began)
					s, _ := f.Session(t.Context(), alike(n, 7))
					switch minority := 2*bad.Len() < n; {
					case minority && (result != 7 || err != nil || took != 0 || s.Outcome != farm.Masked):
						t.Fatalf("%d voters, %+v: %v, %v after %v; then %+v", n, h, result, err, took, s)
					case !minority && (err == nil || s.Outcome != farm.Failed):
						t.Fatalf("%d voters, %+v: %v, %v; then %+v", n, h, result, err, s)
					}
					for _, b := range s.Ballots {
						if s.Err == nil && bad.Has(b.Voter) == (b.Status == vote.Agreed) {
							t.Fatalf("%d voters, %+v: ballot %+v", n, h, b)
						}
					}
				})
			}
		}
	}
}

func TestRecords(t *testing.T) {
	nan := math.NaN()
	median := vote.Rule[float64]{Metric: vote.Number(), Algorithm: vote.Median[float64]()}
	for name, c := range map[string]struct {
		rule   vote.Rule[float64]
		h      trouble
		inputs []*float64
		want   string
	}{
		"all agree":        {numbers(), trouble{}, alike(3, 7), "unanimous 7: agreed/delivered agreed/delivered agreed/delivered"},
		"all differ":       {numbers(), trouble{corrupted: 0b111}, alike(3, 7), "failed 0: undecided/no_result undecided/no_result undecided/no_result"},
		"one input":        {numbers(), trouble{}, []*float64{new(42.0), nil, nil}, "failed 0: undecided/no_result missing/no_result missing/no_result"},
		"not a number":     {median, trouble{}, []*float64{new(100.1), &nan, new(100.3)}, "masked 100.2: agreed/delivered invalid/delivered agreed/delivered"},
		"slow but in time": {numbers(), trouble{delayed: 0b10, delay: timeout / 2}, alike(3, 7), "unanimous 7: agreed/delivered agreed/delivered agreed/delivered"},
		"too slow":         {numbers(), trouble{delayed: 0b10, delay: 2 * timeout}, alike(3, 7), "masked 7: agreed/delivered missing/delivered agreed/delivered"},
		"dead":             {numbers(), trouble{killed: 0b10}, alike(3, 7), "masked 7: agreed/delivered missing/silent agreed/delivered"},
		"two-faced":        {numbers(), trouble{twoFaced: 0b100}, alike(3, 7), "masked 7: agreed/delivered agreed/delivered dissented/delivered"},
		"one wrong output": {numbers(), trouble{wrongOutput: 0b1}, alike(3, 7), "masked 7: agreed/wrong agreed/delivered agreed/delivered"},
		"near results":     {vote.Rule[float64]{Metric: vote.Number(), Epsilon: 1}, trouble{wrongOutput: 0b11}, alike(3, 7), "masked -1: agreed/delivered agreed/differed agreed/wrong"},
		"two wrong":        {numbers(), trouble{wrongOutput: 0b11}, alike(3, 7), "split 0: undecided/differed undecided/differed undecided/differed"},
	} {
		synctest.Test(t, func(t *testing.T) {
			s, err := start(t, 3, c.rule, c.h.option()).Session(t.Context(), c.inputs)
			got := fmt.Sprintf("%v %v:", s.Outcome, s.Result)
			for i, b := range s.Ballots {
				got += fmt.Sprintf(" %v/%v", b.Status, s.Answers[i].Delivery)
			}
			if got != c.want || err != nil {
				t.Errorf("%s: got %q, %v\nwant %q", name, got, err, c.want)
			}
		})
	}
}

func TestTheWindowBoundsUnansweredSessionsOnly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := start(t, 3, numbers(), trouble{delayed: 0b100, delay: timeout / 2}.option())
		for range 100 { // each leaves a record open for the straggler
			if _, err := f.Vote(t.Context(), 7, 7, 7); err != nil {
				t.Fatal(err)
			}
		}
		var first sync.WaitGroup
		first.Go(func() {
			if result, err := f.Vote(t.Context(), 7, 8, 8); result != 8 || err != nil {
				t.Errorf("got %v, %v", result, err)
			}
		})
		synctest.Wait()
		if _, err := f.Vote(t.Context(), 7, 7, 7); !errors.Is(err, farm.ErrRefused) {
			t.Errorf("a second session at window 1: %v", err)
		}
		first.Wait()
	})
}

func TestConcurrentCallersGetTheirOwnResults(t *testing.T) {
	const callers = 32
	f := start(t, 5, numbers(), farm.WithWindow(callers), farm.WithTimeout(time.Minute), trouble{corrupted: 0b10010}.option())
	var all sync.WaitGroup
	for c := range callers {
		all.Go(func() {
			for i := range 200 {
				x := float64(c) + float64(i)/1000
				if result, err := f.Vote(t.Context(), x, x, x, x, x); result != x || err != nil {
					t.Errorf("voted on %v, got %v, %v", x, result, err)
					return
				}
			}
		})
	}
	all.Wait()
}

func TestAWaitEndsWithItsContextOrTheFarm(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := start(t, 3, numbers(), farm.WithWindow(2), trouble{killed: 0b110}.option())
		ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		if _, err := f.Vote(ctx, 7, 7, 7); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v", err)
		}
		time.AfterFunc(time.Millisecond, f.Close)
		for range 2 {
			if _, err := f.Vote(t.Context(), 7, 7, 7); !errors.Is(err, farm.ErrClosed) {
				t.Errorf("got %v", err)
			}
		}
	})
}

func TestAPanicEndsOnlyItsVoter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := start(t, 3, numbers(), trouble{panicking: 0b10}.option())
		if result, err := f.Vote(t.Context(), 7, 7, 7); result != 7 || err != nil {
			t.Errorf("got %v, %v", result, err)
		}
		if _, err := f.Vote(t.Context(), 7, 7, 8); err == nil || !strings.Contains(err.Error(), "voter 2 panicked: out of order") {
			t.Errorf("got %v", err)
		}
	})
}

func TestBadSettingsAreNamed(t *testing.T) {
	failure := func(voters int, rule vote.Rule[float64], opts ...farm.Option) error {
		_, err := farm.New(voters, rule, opts...)
		return err
	}
	_, miscount := start(t, 3, numbers()).Vote(t.Context(), 7, 7)
	_, mistyped := farm.New(3, vote.Rule[string]{Metric: vote.Exact[string]()}, trouble{}.option())
	for want, err := range map[string]error{
		"1 to 64 voters, not 0":  failure(0, numbers()),
		"1 to 64 voters, not 65": failure(65, numbers()),
		"metric":                 failure(3, vote.Rule[float64]{}),
		"epsilon":                failure(3, vote.Rule[float64]{Metric: vote.Number(), Epsilon: -1}),
		"timeout":                failure(3, numbers(), farm.WithTimeout(0)),
		"at most a year":         failure(3, numbers(), farm.WithTimeout(math.MaxInt64)),
		"window":                 failure(3, numbers(), farm.WithWindow(0)),
		"schedule":               failure(3, numbers(), farm.WithSchedule(nil)),
		"2 inputs for 3 voters":  miscount,
		"another type of value":  mistyped,
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestACancelledCallOpensNoSession(t *testing.T) {
	f, err := farm.New(1, numbers(), farm.WithTimeout(time.Minute))
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	_, first := f.Vote(cancelled, 1)
	if s, err := f.Session(t.Context(), []*float64{new(2.0)}); !errors.Is(first, context.Canceled) || err != nil || s.Number != 1 {
		t.Errorf("got %v, then %+v, %v", first, s, err)
	}
}
