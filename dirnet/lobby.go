package dirnet

import (
	"slices"
	"time"

	"github.com/eftos-go/eftos/epx"
)

const (
	// reach is how far one module alone may move the session numbers on.
	reach = 16
	// maxDoubted bounds one voter's inputs in the lobby.
	maxDoubted = 64
)

// lobby holds pushed inputs that name a session which their module may not open
// alone. Opening a session uses its number up, so one module with a wrong clock
// could else lock all the others out.
type lobby struct {
	doubted []doubted // oldest first
	// astray are the members that had no input in the latest session in which
	// more than half had, and those that have since locked another out.
	astray epx.Set
	// taken are the latest sessions that closed with no more than half.
	taken [reach]struct {
		session uint64
		by      epx.Set
	}
}

type doubted struct {
	*call
	until time.Duration
}

// detain keeps an input back if it is doubtful, unless with it more than half of
// the members name that session. The stage before in a pipeline is never doubted.
func (m *manager) detain(c *call) bool {
	p, members := c.push, m.voting.Members
	if p == nil || m.isStage() || p.session <= m.highest || !members.Has(p.voter) || p.session <= m.highest+reach && !m.astray.Has(p.voter) {
		return false
	}
	backers, own := epx.SetOf(p.voter), 0
	for _, d := range m.doubted {
		if d.push.session == p.session {
			backers |= epx.SetOf(d.push.voter)
		}
		if d.push.voter == p.voter {
			own++
		}
	}
	switch {
	case 2*(backers&members).Len() > members.Len():
		return false
	case own >= maxDoubted:
		m.turnAway(c)
	default:
		m.doubted = append(m.doubted, doubted{c, m.now + m.voting.Timeout})
	}
	return true
}

// clearLobby lets in the inputs whose session has opened, and refuses those that
// have waited for a timeout.
func (m *manager) clearLobby() {
	m.doubted = slices.DeleteFunc(m.doubted, func(d doubted) bool {
		switch {
		case m.join(d.call):
		case m.now >= d.until:
			m.turnAway(d.call)
		default:
			return false
		}
		return true
	})
}

func (m *manager) turnAway(c *call) {
	c.reply(response{err: refusal("session %d is ahead of the farm's latest, %d, and no more than half of the members named it; check this module's clock or counter",
		c.push.session, m.highest)})
}

func (l *lobby) lobbyDeadline() time.Duration {
	next := epx.Never
	for _, d := range l.doubted {
		next = min(next, d.until)
	}
	return next
}

// noteAstray learns who is astray from a session of pushed inputs that has closed.
func (l *lobby) noteAstray(t *tracked) {
	if givers := t.givers(); 2*givers.Len() > t.members.Len() {
		l.astray = t.members &^ givers
	} else {
		slot := &l.taken[t.answer.Session%reach]
		slot.session, slot.by = t.answer.Session, givers
	}
}

// noteLockedOut blames those who used up a session before an input came for it.
func (l *lobby) noteLockedOut(p *push) {
	if slot := l.taken[p.session%reach]; slot.session == p.session && !slot.by.Has(p.voter) {
		l.astray |= slot.by
	}
}
