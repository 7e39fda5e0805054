package dirnet

import (
	"fmt"
	"slices"
	"time"

	"github.com/eftos-go/eftos/epx"
	"github.com/eftos-go/eftos/farm"
)

// maxDrain is how long a change that stops a voter waits for the sessions under
// way to be answered. Past it they go on without that voter.
const maxDrain = time.Second

// change is a change of plan under way. It has two rounds, and no session opens
// during either.
//
// In the first, agents promise to take part in no further session, and say
// which was their last. Once more than half of the old members have, no later
// session can find a majority under the old plan, and the new one is saved to
// start right after. In the second, agents take on the new plan, so that each
// voter is listening before the first ballot is cast.
type change struct {
	since     uint64 // the serial of the orders that began this round
	began     time.Duration
	stops     bool // it stops a voter
	committed bool
	served    []intent
}

// intent is one wish for a change, by a recovery program or a caller.
type intent struct {
	// apply works it into a draft, and may be called more than once.
	apply   func(d *draft) error
	done    func(error) // nil unless a caller waits
	rules   bool        // it comes from RINT
	revives int
	err     error
}

// advanceChange takes the next step of a change, if it can, and reports whether
// it did.
func (m *manager) advanceChange() bool {
	c := m.change
	if c == nil {
		return m.beginChange()
	}
	var accepted, silent epx.Set
	for i := range m.threads {
		switch t := &m.threads[i]; {
		case t.beat.Serial >= c.since:
			accepted |= epx.SetOf(i + 1)
			if !c.committed {
				m.highest = max(m.highest, t.beat.Highest)
			}
		case t.nodeDown || m.plan.Seats[i].Role == roleShutDown:
			silent |= epx.SetOf(i + 1)
		}
	}
	members, waited := m.voting.Members, m.now-c.began
	switch {
	case accepted|silent != epx.UpTo(len(m.threads)) && waited < 2*m.plan.Settings.watchdog():
		return false
	case c.committed:
		m.endChange()
	case 2*(accepted&members).Len() <= members.Len():
		if !m.formed {
			return false
		}
		m.abortChange()
	case !m.formed && accepted&members != members && m.now < m.patience:
		return false
	case c.stops && m.ledger.Unsettled() > 0 && waited < maxDrain:
		return false
	default:
		m.commit()
	}
	return true
}

// beginChange tries the waiting intents on a draft. What needs no new plan is
// done at once.
func (m *manager) beginChange() bool {
	if len(m.intents) == 0 {
		return false
	}
	d := m.draft()
	if d.replans() {
		m.change = &change{since: m.orders.Serial + 1, began: m.now, stops: d.stops()}
		return true
	}
	served := m.intents
	m.intents = nil
	m.enact(d)
	m.answerIntents(served)
	return true
}

func (m *manager) commit() {
	d, c := m.draft(), m.change
	c.served, m.intents = m.intents, nil
	if d.replans() {
		d.plan.Revision, d.plan.From = m.plan.Revision+1, m.highest+1
		if d.newEpoch || d.plan.members() != m.voting.Members {
			d.plan.Epoch++
		}
	}
	m.formed, m.changed = true, true
	m.enact(d)
	c.since, c.began, c.committed = m.orders.Serial+1, m.now, true
}

// enact saves a draft, makes it the plan, and tells of what it did.
func (m *manager) enact(d *draft) {
	old := m.plan
	if d.plan.Revision != old.Revision {
		m.previous = old
	}
	if m.change != nil || d.recovery != nil || !slices.Equal(d.plan.Seats, old.Seats) {
		if d.recovery != nil {
			m.recovery, m.program, m.futile = *d.recovery, d.program, nil
			m.wakeIfFaulty()
		}
		if m.save(savedState{Plan: d.plan, Previous: m.previous, Recovery: m.recovery}) != nil || m.setPlan(d.plan) != nil {
			m.deposed = true
			return
		}
		m.changed = true
	}
	for i := range m.threads {
		k, t, was, is := i+1, &m.threads[i], old.Seats[i], d.plan.Seats[i]
		if is.Life != was.Life || is.Boot != was.Boot {
			m.renew(k)
		}
		if d.reset || is.Role != was.Role && is.Role == roleMember {
			t.phase, t.judgedFrom = farm.PhaseInit, m.highest+1
		}
		t.fed = t.fed && !d.reset && is.Role == was.Role
		if is.Restarts != was.Restarts {
			t.refilled = false
		}
		if d.purged.Has(k) {
			m.purge(k, func(f finding) bool { return f.source >= sourceVoter })
			t.errors = 0
		}
	}
	m.report(d.firings)
	if before, after := old.members(), m.voting.Members; m.plan.Epoch != old.Epoch {
		m.publish(Event{
			Type:       EventMembership,
			Message:    fmt.Sprintf("Epoch %d starts at session %d, with %s.", m.plan.Epoch, m.plan.From, voters(after.Slice())),
			Membership: &Membership{Epoch: m.plan.Epoch, From: m.plan.From, Members: after, Joined: after &^ before, Left: before &^ after},
		})
	}
	m.warnings = append(m.warnings, d.warnings...)
}

// sendWarnings follows the orders, so that a module that has just started
// hears them too.
func (m *manager) sendWarnings() {
	for _, w := range m.warnings {
		m.Post(w.voter, Message{warning: &Warning{Condition: w.condition, Epoch: m.plan.Epoch, Members: m.voting.Members}})
	}
	m.warnings = nil
}

func (m *manager) endChange() {
	served := m.change.served
	m.change = nil
	m.answerIntents(served)
}

// abortChange gives up for want of a majority. Nothing has been saved, so the
// old plan simply goes on; RINT runs again when a node comes back.
func (m *manager) abortChange() {
	d, served := m.draft(), m.intents
	for i := range d.firings {
		d.firings[i].refuse("no more than half of the members' nodes answer")
	}
	for i := range served {
		served[i].err = errNoQuorum
	}
	m.change, m.intents = nil, nil
	m.report(d.firings)
	m.answerIntents(served)
}

func (m *manager) answerIntents(served []intent) {
	if m.deposed {
		return
	}
	m.publishStatus()
	for _, i := range served {
		if i.done != nil {
			i.done(i.err)
		}
	}
}

// cameBack is called when a voter that was down is up again. Rules that fired
// on its absence are dropped if they have not taken effect, and rules that
// lacked it get another chance.
func (m *manager) cameBack() {
	m.intents = slices.DeleteFunc(m.intents, func(i intent) bool { return i.rules })
	m.wakeIfFaulty()
}

func (m *manager) wakeIfFaulty() {
	for i := range m.threads {
		if len(m.threads[i].findings) > 0 && m.plan.Seats[i].Role == roleMember {
			m.woken = true
		}
	}
}
