package monitor

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/eftos-go/eftos/dirnet"
	"github.com/eftos-go/eftos/epx"
	"github.com/eftos-go/eftos/farm"
	"github.com/eftos-go/eftos/monitor/internal/store"
)

// The length of a page of history whose query names none, and the most.
const (
	DefaultLimit = 100
	MaxLimit     = 1000
)

// pageBytes ends a page of large values early.
const pageBytes = 16 << 20

// SessionQuery selects sessions of one farm, newest first.
type SessionQuery struct {
	Farm string
	// Outcomes is empty for all.
	Outcomes []farm.Outcome
	// Voter, if set, keeps the sessions in which its ballot or output was bad.
	Voter int
	// After and Before are session numbers, and exclusive. Zero is no bound.
	After, Before uint64
	Limit         int
	OldestFirst   bool
}

// EventQuery selects events, oldest first.
type EventQuery struct {
	// Farm is "" for all, and Types empty for all that are stored.
	Farm  string
	Types []dirnet.EventType
	// Voter, if set, keeps the events about it: its errors, the actions on it,
	// its joining and leaving, its faults and the sessions in which it was bad.
	Voter int
	// After and Before are sequence numbers, and exclusive. Zero is no bound.
	After, Before uint64
	Limit         int
	NewestFirst   bool
}

func (q SessionQuery) query() store.Query {
	kinds := slices.DeleteFunc(store.KindsOf(dirnet.EventSession), func(k store.Kind) bool {
		return q.Farm == "" || len(q.Outcomes) > 0 && !slices.Contains(q.Outcomes, farm.Outcome(k))
	})
	return store.Query{Farm: q.Farm, Voter: q.Voter, Kinds: kinds, BySession: true, After: q.After, Before: q.Before, Ascending: q.OldestFirst, Limit: q.Limit}
}

func (q EventQuery) query() store.Query {
	return store.Query{Farm: q.Farm, Voter: q.Voter, Kinds: store.KindsOf(q.Types...), After: q.After, Before: q.Before, Ascending: !q.NewestFirst, Limit: q.Limit}
}

func sessionOf(row *store.Row) *dirnet.Session { return row.Session }
func eventOf(row *store.Row) dirnet.Event      { return row.Event }

// Sessions returns a page, never nil, and whether more sessions follow it. A
// page of large values may be shorter than the limit.
func (m *Monitor) Sessions(ctx context.Context, q SessionQuery) (page []*dirnet.Session, more bool, err error) {
	return readPage(ctx, m, q.query(), sessionOf)
}

// Events is like [Monitor.Sessions]. Of a fault's hits, only the first is an event.
func (m *Monitor) Events(ctx context.Context, q EventQuery) (page []dirnet.Event, more bool, err error) {
	return readPage(ctx, m, q.query(), eventOf)
}

// AllSessions yields what a query selects, for an export: a Limit of zero is no
// limit. It holds one page in memory, and no lock while the caller works.
func (m *Monitor) AllSessions(ctx context.Context, q SessionQuery) iter.Seq2[*dirnet.Session, error] {
	return readAll(ctx, m, q.query(), sessionOf)
}

// AllEvents is like [Monitor.AllSessions].
func (m *Monitor) AllEvents(ctx context.Context, q EventQuery) iter.Seq2[dirnet.Event, error] {
	return readAll(ctx, m, q.query(), eventOf)
}

func (m *Monitor) read(ctx context.Context, q store.Query) ([]store.Row, bool, error) {
	q.Limit, q.MaxBytes = min(cmp.Or(max(q.Limit, 0), DefaultLimit), MaxLimit), pageBytes
	rows, more, err := m.store.Read(ctx, q)
	if err != nil && ctx.Err() == nil {
		select {
		case <-m.done:
			err = ErrClosed
		default:
			err = fmt.Errorf("cannot read the history: %w", err)
		}
	}
	return rows, more, err
}

func readPage[T any](ctx context.Context, m *Monitor, q store.Query, pick func(*store.Row) T) ([]T, bool, error) {
	rows, more, err := m.read(ctx, q)
	page := make([]T, len(rows))
	for i := range rows {
		page[i] = pick(&rows[i])
	}
	return page, more, err
}

func readAll[T any](ctx context.Context, m *Monitor, whole store.Query, pick func(*store.Row) T) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		// An export ends at what there was when it began, however busy the farm.
		q, end := whole, m.store.Mark().Seq
		if q.BySession {
			end = m.LastSession(q.Farm)
		}
		if q.Ascending && (q.Before == 0 || q.Before > end) {
			q.Before = end + 1
		}
		for count, more := 0, true; more && (whole.Limit <= 0 || count < whole.Limit); {
			if q.Limit = MaxLimit; whole.Limit > 0 {
				q.Limit = whole.Limit - count
			}
			rows, rest, err := m.read(ctx, q)
			if more = rest; err != nil {
				var none T
				yield(none, err)
			}
			for i := range rows {
				key := rows[i].Seq
				if q.BySession {
					key = rows[i].Session.Number
				}
				if count++; q.Ascending {
					q.After = key
				} else {
					q.Before = key
				}
				if !yield(pick(&rows[i]), nil) {
					return
				}
			}
		}
	}
}

// Session returns one session, or an error that wraps [ErrNoSession]. One that
// is in the view is found even if it has not been stored.
func (m *Monitor) Session(ctx context.Context, farm string, number uint64) (*dirnet.Session, error) {
	if s := m.board.session(farm, number); s != nil {
		return s, nil
	}
	row, err := m.sessionRow(ctx, farm, number)
	return row.Session, err
}

func (m *Monitor) sessionRow(ctx context.Context, farm string, number uint64) (store.Row, error) {
	rows, _, err := m.read(ctx, SessionQuery{Farm: farm, After: number - 1, Before: number + 1, Limit: 1}.query())
	if err != nil {
		return store.Row{}, err
	}
	if len(rows) == 0 {
		return store.Row{}, fmt.Errorf("%w: %d of farm %.70q", ErrNoSession, number, farm)
	}
	return rows[0], nil
}

// SessionFault is a fault that was in force during a session.
type SessionFault struct {
	Fault
	// Hit is the voters that it affected in that session, if any.
	Hit epx.Set `json:"hit"`
}

// SessionFaults returns the faults that were in force during a session, oldest
// first. For a session that is not stored, it knows of none that hit.
func (m *Monitor) SessionFaults(ctx context.Context, s *dirnet.Session) ([]SessionFault, error) {
	row, err := m.sessionRow(ctx, s.Farm, s.Number)
	if err != nil && m.Flush(ctx) == nil {
		row, _ = m.sessionRow(ctx, s.Farm, s.Number)
	}
	closed := later(row.Time, s.Time.Add(time.Duration(s.Duration)))
	stored, err := m.store.FaultsBetween(ctx, s.Farm, s.Time, closed)
	hit := map[uint64]epx.Set{}
	for _, h := range row.Hits {
		// Times may not tell, as they can come from the clocks of several machines.
		if hit[h.Fault] |= h.Voters; err == nil && !slices.ContainsFunc(stored, func(f store.Fault) bool { return f.Seq == h.Fault }) {
			var others []store.Fault
			others, err = m.store.Fault(ctx, s.Farm, h.Fault)
			stored = append(stored, others...)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("cannot read the history: %w", err)
	}
	slices.SortFunc(stored, func(a, b store.Fault) int { return cmp.Compare(a.Seq, b.Seq) })
	faults := make([]SessionFault, len(stored))
	for i, f := range stored {
		r, err := readFault(f)
		if err != nil {
			return nil, err
		}
		faults[i] = SessionFault{r.Fault, hit[f.Seq]}
	}
	return faults, nil
}
