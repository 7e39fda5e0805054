package dirnet

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/eftos-go/eftos/epx"
	"github.com/eftos-go/eftos/farm"
	"github.com/eftos-go/eftos/farm/vote"
)

const (
	// maxQueue bounds the callers that wait for room in the window.
	maxQueue = 1 << 15
	// holdPatience is how long a caller waits for a change of plan to end.
	holdPatience = 10 * time.Second
	// maxSession is the highest session number that JSON readers keep exact.
	maxSession = 1<<53 - 1
)

// Submission is what a caller gives to open a session: inputs or a request.
type Submission struct {
	// Inputs has voter k's input at index k-1, the zero value for none. It has
	// an entry for each voter, and may have one for each spare.
	Inputs []vote.Value
	// Request goes to each member's module instead.
	Request vote.Value
	// Patience is how long to wait for room in the window before [ErrBusy].
	Patience time.Duration
	// ID, unless zero, lets a caller that loses its manager ask the next one
	// what became of the session; see [Manager.Opened].
	ID uint64
}

// call is a caller's submission or pushed input on its way through the manager.
type call struct {
	ctx context.Context // only ever asked whether it has ended
	Submission
	push    *push
	early   bool // it wants the answer, not the record
	expires time.Duration
	reply   func(response)
}

// push is one module's input.
type push struct {
	voter   int
	session uint64 // 0 for the oldest that lacks this voter's input
	value   vote.Value
}

type response struct {
	answer  Answer
	session *Session
	err     error
}

// pushed is one voter's part in a session whose inputs come one by one.
type pushed struct {
	given  bool
	caller *call
	answer *Answer
}

// submit takes a caller in, or queues it.
func (m *manager) submit(c *call) {
	switch c.expires = m.now + min(c.Patience, epx.Never-m.now); {
	case c.push != nil && m.join(c):
	case len(m.queue) == 0 && m.hasRoom():
		m.openFor(c)
	case len(m.queue) >= maxQueue:
		c.reply(response{err: fmt.Errorf("%w, and %d callers wait already", ErrBusy, maxQueue)})
	default:
		m.queue = append(m.queue, c)
	}
}

func (m *manager) hasRoom() bool {
	return m.change == nil && !m.orders.Hold && m.ledger.Unsettled() < m.plan.Settings.Window
}

// admit opens sessions for queued callers, and turns away those that have
// waited long enough.
func (m *manager) admit() {
	for len(m.queue) > 0 {
		switch c := m.queue[0]; {
		case c.ctx.Err() != nil, c.push != nil && m.join(c):
		case m.hasRoom():
			m.openFor(c)
		case m.now < m.queueDeadline():
			return
		case m.change != nil:
			c.reply(response{err: errNoQuorum})
		default:
			c.reply(response{err: fmt.Errorf("%w: %d sessions are not yet answered (%w)", ErrBusy, m.ledger.Unsettled(), farm.ErrRefused)})
		}
		m.queue[0] = nil
		m.queue = m.queue[1:]
	}
}

func (m *manager) queueDeadline() time.Duration {
	switch {
	case len(m.queue) == 0:
		return epx.Never
	case m.change != nil:
		return min(m.queue[0].expires, epx.Never-holdPatience) + holdPatience
	}
	return m.queue[0].expires
}

func (m *manager) openFor(c *call) {
	o := opening{Session: m.highest + 1, Revision: m.plan.Revision, Mode: modeAsk, Value: c.Request, Call: c.ID}
	if c.push != nil {
		if !m.voting.Members.Has(c.push.voter) {
			c.reply(response{err: refusal("voter %d is not a member", c.push.voter)})
			return
		}
		if o.Mode = modeGather; c.push.session != 0 {
			o.Session = c.push.session
		}
	}
	var t *tracked
	if o.Session >= m.plan.From && m.open[o.Session] == nil {
		t = m.track(o.Session)
	}
	if t == nil {
		c.reply(response{err: refusal("session %d takes no more inputs; the next is %d", o.Session, m.highest+1)})
		return
	}
	if c.Inputs != nil {
		o.Mode, o.Inputs = modeInput, c.Inputs
	}
	// One message for all, so that a manager that dies leaves no half of a session.
	m.Broadcast(epx.UpTo(len(m.threads)), Message{opening: o})
	if c.push != nil {
		t.seats = map[int]*pushed{}
		m.gathers = append(m.gathers, t)
		m.give(t, c)
		return
	}
	t.caller = c
}

func refusal(format string, args ...any) error {
	return fmt.Errorf("%w: %s", farm.ErrRefused, fmt.Sprintf(format, args...))
}

// join adds a pushed input to a session that is open already, if one fits.
func (m *manager) join(c *call) bool {
	k, t := c.push.voter, m.open[c.push.session]
	if c.push.session == 0 {
		if i := slices.IndexFunc(m.gathers, func(t *tracked) bool { return t.members.Has(k) && !t.seat(k).given }); i >= 0 {
			t = m.gathers[i]
		}
	}
	switch {
	case t == nil:
		return false
	case !t.members.Has(k):
		c.reply(response{err: refusal("voter %d is not a member in session %d", k, t.answer.Session)})
	case t.seats == nil || t.seat(k).given:
		c.reply(response{err: refusal("voter %d already has an input for session %d", k, t.answer.Session)})
	default:
		m.give(t, c)
	}
	return true
}

func (m *manager) give(t *tracked, c *call) {
	o := opening{Session: t.answer.Session, Revision: m.plan.Revision, Mode: modePush, Value: c.push.value}
	if o.Session < m.plan.From {
		o.Revision--
	}
	m.Post(c.push.voter, Message{opening: o})
	seat := t.seat(c.push.voter)
	if seat.given = true; seat.answer != nil {
		c.reply(response{answer: *seat.answer})
	} else {
		seat.caller = c
	}
}

func (t *tracked) seat(k int) *pushed {
	if t.seats[k] == nil {
		t.seats[k] = new(pushed)
	}
	return t.seats[k]
}

// answerPush gives a module its own voter's answer, or keeps it for a module
// that has yet to push.
func (t *tracked) answerPush(r *farm.Reply[vote.Value]) {
	seat, res := t.seat(r.Voter), response{answer: t.answer}
	if r.Kind == farm.Refused {
		res.err = refusal("the input came too late for session %d", r.Session)
	} else {
		res.answer.Voter = r.Voter
		res.answer.conclude(r.Result, r.Err)
		if len(r.Ballots) > 0 && !slices.ContainsFunc(r.Ballots, func(b farm.Ballot[vote.Value]) bool { return b.Status != vote.Agreed }) {
			res.answer.Outcome = farm.Unanimous
		}
		seat.answer = &res.answer
	}
	if seat.caller != nil {
		seat.caller.reply(res)
		seat.caller = nil
	}
}

func (t *tracked) failPushes(err error) {
	for _, seat := range t.seats {
		if seat.caller != nil {
			seat.caller.reply(response{err: err})
			seat.caller = nil
		}
	}
}
