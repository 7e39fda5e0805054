package farm

import (
	"errors"
	"slices"
	"time"

	"github.com/eftos-go/eftos/epx"
	"github.com/eftos-go/eftos/farm/vote"
)

// Clerk is told what a [Ledger] concludes, once each for every session.
type Clerk[T any] interface {
	// Settled gives the farm's answer as soon as no voter can change it. If
	// it returns false, the session ends there and gets no record.
	Settled(session uint64, result T, err error) bool
	// Closed gives the session's record.
	Closed(s Session[T])
}

// Ledger puts the voters' replies together into one answer and one record for
// each session. It only watches: no voter waits for it. Like a [Voter], it is a
// pure state machine.
type Ledger[T any] struct {
	clerk     Clerk[T]
	patience  time.Duration
	entries   docket[entry[T]]
	down      epx.Set
	unsettled int

	timed   *Plan[T] // the plan that longest was worked out for
	longest time.Duration
}

// entry is the ledger's state for one open session.
type entry[T any] struct {
	plan                       *Plan[T]
	opened, settledAt          time.Duration
	answered, failed, reported epx.Set
	seats                      []seat[T] // by voter number, less one

	settled bool
	result  T
	err     error
}

// seat is what one voter has said of a session.
type seat[T any] struct {
	value   T
	err     error
	holders int // how many hold this value, kept by the first that did
	view    []Ballot[T]
	trace   Trace
}

// NewLedger returns an empty ledger. Patience is how long it waits, past all
// timeouts, for a session of which most voters have said nothing.
func NewLedger[T any](clerk Clerk[T], patience time.Duration) *Ledger[T] {
	return &Ledger[T]{clerk: clerk, patience: patience}
}

// Open starts the record of a session, and reports false if it has one already.
func (l *Ledger[T]) Open(now time.Duration, session uint64, plan *Plan[T]) bool {
	if l.entries.get(session) != nil || l.entries.closed.has(session) {
		return false
	}
	if l.timed != plan {
		l.timed, l.longest = plan, plan.longest()
	}
	f := l.entries.add(session, now+l.longest+plan.Timeout+l.patience)
	size := plan.Members.Max()
	f.state = entry[T]{plan: plan, opened: now, seats: slices.Grow(f.state.seats[:0], size)[:size]}
	l.unsettled++
	if plan.Members&^l.down == 0 {
		l.entries.reschedule(f, now)
	}
	return true
}

// Take enters a voter's Voted or Closed reply, and ignores all else.
func (l *Ledger[T]) Take(now time.Duration, r *Reply[T]) {
	f := l.entries.get(r.Session)
	if f == nil || r.Kind != Voted && r.Kind != Closed || r.Epoch != f.state.plan.Epoch || !f.state.plan.Members.Has(r.Voter) {
		return
	}
	e, bit := &f.state, epx.SetOf(r.Voter)
	s := &e.seats[r.Voter-1]
	if e.answered&bit == 0 {
		s.value, s.err, s.trace, s.holders = r.Result, r.Err, r.Trace, 0
		if r.Err != nil {
			e.failed |= bit
		} else if !e.settled {
			e.hold(r.Voter)
		}
		e.answered |= bit
	}
	if r.Kind == Closed && e.reported&bit == 0 && len(r.Ballots) == e.plan.Members.Len() {
		s.view, s.trace = append(s.view[:0], r.Ballots...), r.Trace
		e.reported |= bit
	}
	l.advance(now, f)
}

// hold counts voter k with the first voter that gave the same result.
func (e *entry[T]) hold(k int) {
	for j := range (e.answered &^ e.failed).All() {
		if first := &e.seats[j-1]; first.holders > 0 && e.plan.Rule.Same(first.value, e.seats[k-1].value) {
			first.holders++
			return
		}
	}
	e.seats[k-1].holders = 1
}

// SetDown names all the voters that are known to be dead; they are not waited for.
func (l *Ledger[T]) SetDown(now time.Duration, down epx.Set) {
	l.down = down
	finished := func(e *entry[T]) bool { return e.settled && e.plan.Members&^down&^e.reported == 0 }
	l.entries.pick(now, finished, func(f *filed[entry[T]]) { l.advance(now, f) })
}

// Tick closes the sessions whose time is up.
func (l *Ledger[T]) Tick(now time.Duration) {
	for f := l.entries.due(now); f != nil; f = l.entries.due(now) {
		l.close(now, f)
	}
}

// Deadline returns when Tick must next be called, or [epx.Never].
func (l *Ledger[T]) Deadline() time.Duration { return l.entries.deadline() }

// Unsettled returns how many sessions have no answer yet.
func (l *Ledger[T]) Unsettled() int { return l.unsettled }

func (l *Ledger[T]) advance(now time.Duration, f *filed[entry[T]]) {
	e := &f.state
	live := e.plan.Members &^ l.down
	if !e.settled {
		if leader := e.leader((live | e.answered).Len()); (leader != 0 || live&^e.answered == 0) && !l.settle(now, f, leader) {
			return
		}
	}
	switch {
	case live&^e.reported == 0:
		l.close(now, f)
	case 2*(live&e.reported).Len() > live.Len():
		// The rest are slow, or dead without the watchdog knowing yet.
		if last := max(now, e.opened+e.plan.Timeout) + e.plan.Timeout/4; last < f.deadline {
			l.entries.reschedule(f, last)
		}
	}
}

// leader returns a voter whose result more than half of so many voters hold,
// or 0.
func (e *entry[T]) leader(voters int) int {
	if 2*e.answered.Len() > voters {
		for k := range (e.answered &^ e.failed).All() {
			if 2*e.seats[k-1].holders > voters {
				return k
			}
		}
	}
	return 0
}

// nearLeader returns the first voter whose result agrees with those of more than
// half of the voters that answered, or 0. A borderline ballot, which one voter
// counts and another does not, can make noisy results differ within epsilon.
func (e *entry[T]) nearLeader() int {
	rule, holders := &e.plan.Rule, e.answered&^e.failed
	for k := range holders.All() {
		near := 0
		for j := range holders.All() {
			if a, b := e.seats[k-1].value, e.seats[j-1].value; rule.Valid(a) && rule.Valid(b) && rule.Agree(a, b) {
				near++
			}
		}
		if 2*near > e.answered.Len() {
			return k
		}
	}
	return 0
}

// settle fixes the farm's answer, and reports whether the session is still open.
func (l *Ledger[T]) settle(now time.Duration, f *filed[entry[T]], leader int) bool {
	e := &f.state
	e.settled, e.settledAt = true, now
	l.unsettled--
	if leader == 0 {
		leader = e.nearLeader()
	}
	switch {
	case leader != 0:
		e.result = e.seats[leader-1].value
	case e.answered != e.failed:
		e.err = ErrSplit
	default:
		// A voter that was cut off saw too few inputs; the others know better.
		e.err = vote.ErrTooFewInputs
		for k := range e.failed.All() {
			if errors.Is(e.err, vote.ErrTooFewInputs) {
				e.err = e.seats[k-1].err
			}
		}
	}
	if l.clerk.Settled(f.number, e.result, e.err) {
		return true
	}
	l.entries.close(f)
	return false
}

func (l *Ledger[T]) close(now time.Duration, f *filed[entry[T]]) {
	e := &f.state
	if !e.settled && !l.settle(now, f, e.leader(e.answered.Len())) {
		return
	}
	s := e.record(f.number, now)
	for i := range e.seats {
		clear(e.seats[i].view)
		e.seats[i] = seat[T]{view: e.seats[i].view[:0]}
	}
	l.entries.close(f)
	l.clerk.Closed(s)
}
