package farm_test

import (
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/eftos-go/eftos/epx"
	"github.com/eftos-go/eftos/farm"
	"github.com/eftos-go/eftos/farm/vote"
	"github.com/eftos-go/eftos/internal/needs"
)

func TestMain(m *testing.M) {
	needs.FixedSeed()
	goleak.VerifyTestMain(m)
}

const timeout = farm.DefaultTimeout

func numbers() vote.Rule[float64] { return vote.Rule[float64]{Metric: vote.Number()} }

func start(t testing.TB, voters int, rule vote.Rule[float64], opts ...farm.Option) *farm.Farm[float64] {
	t.Helper()
	f, err := farm.New(voters, rule, opts...)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(f.Close)
	return f
}

// alike returns n copies of an input.
func alike(n int, input float64) []*float64 {
	inputs := make([]*float64, n)
	for i := range inputs {
		inputs[i] = &input
	}
	return inputs
}

// trouble is hooks that do fixed harm to sets of voters.
type trouble struct {
	corrupted, delayed, killed, panicking epx.Set
	twoFaced, wrongOutput                 epx.Set
	delay                                 time.Duration
}

func (h trouble) option() farm.Option { return farm.WithHooks[float64](h) }

func (trouble) Opened(int, uint64) {}

func (h trouble) Fate(voter int) farm.Fate {
	if h.panicking.Has(voter) {
		panic("out of order")
	}
	if h.killed.Has(voter) {
		return farm.Killed
	}
	return farm.Slowed
}

func (h trouble) Input(at farm.Site[float64], value float64) (float64, time.Duration) {
	if h.corrupted.Has(at.Voter) {
		value += float64(100 * at.Voter)
	}
	if h.delayed.Has(at.Voter) {
		return value, h.delay
	}
	return value, 0
}

func (h trouble) Outgoing(at farm.Site[float64], value float64) func(int) (float64, int) {
	if !h.twoFaced.Has(at.Voter) {
		return nil
	}
	return func(to int) (float64, int) { return value + float64(to-1), 1 }
}

func (h trouble) Output(at farm.Site[float64], result float64) float64 {
	if h.wrongOutput.Has(at.Voter) {
		return -float64(at.Voter)
	}
	return result
}

// bench holds real voters that a test steps by hand, with no goroutine or clock.
type bench struct {
	voters []*farm.Voter[float64]
	seats  []*seat
}

// seat is one voter's outbox.
type seat struct {
	sends   []send
	replies []farm.Reply[float64]
}

type send struct {
	to int
	m  farm.Message[float64]
}

func (s *seat) Broadcast(to epx.Set, m farm.Message[float64]) {
	for k := range to.All() {
		s.sends = append(s.sends, send{k, m})
	}
}

func (s *seat) Reply(r *farm.Reply[float64]) {
	kept := *r
	kept.Ballots = append([]farm.Ballot[float64](nil), r.Ballots...)
	s.replies = append(s.replies, kept)
}

func planFor(members epx.Set, schedule farm.Schedule) *farm.Plan[float64] {
	return &farm.Plan[float64]{Epoch: 1, Revision: 1, From: 1, Members: members, Rule: numbers(), Timeout: timeout, Schedule: schedule}
}

func newBench(n int, plan *farm.Plan[float64]) *bench {
	b := &bench{}
	for k := 1; k <= n; k++ {
		b.seats = append(b.seats, &seat{})
		b.voters = append(b.voters, farm.NewVoter[float64](k, plan, nil, b.seats[k-1]))
	}
	return b
}

func (b *bench) give(k int, now time.Duration, batch ...farm.Message[float64]) {
	b.voters[k-1].Step(now, batch)
}

// ballot has a voter take an input, and returns what it sends to its fellows.
func (b *bench) ballot(k int, session uint64, value float64) farm.Message[float64] {
	b.give(k, 0, farm.InputMessage(session, value))
	sends := b.seats[k-1].sends
	return sends[len(sends)-1].m
}

// said returns a voter's replies of one kind for one session.
func (b *bench) said(k int, kind farm.ReplyKind, session uint64) []farm.Reply[float64] {
	var found []farm.Reply[float64]
	for _, r := range b.seats[k-1].replies {
		if r.Kind == kind && r.Session == session {
			found = append(found, r)
		}
	}
	return found
}
