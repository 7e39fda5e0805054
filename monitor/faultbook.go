package monitor

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/eftos-go/eftos/dirnet"
	"github.com/eftos-go/eftos/epx"
	"github.com/eftos-go/eftos/farm"
	"github.com/eftos-go/eftos/inject"
	"github.com/eftos-go/eftos/monitor/internal/metrics"
	"github.com/eftos-go/eftos/monitor/internal/store"
)

const (
	maxEnded = 32
	// maxPending bounds the open sessions whose hits are remembered.
	maxPending = 1 << 15
)

// faultRecord is a fault in a [faultBook].
type faultRecord struct {
	Fault
	seq    uint64
	remote bool
	felled epx.Set // struck down between sessions
	// It has to be stored now, or soon.
	changed, grown bool
}

// faultBook follows the faults of one farm.
type faultBook struct {
	active, ended []*faultRecord
	byID          map[string]*faultRecord // the active
	pending       map[uint64][]store.Hit  // by session, until that closes
}

func copyFaults(records []*faultRecord) []Fault {
	faults := make([]Fault, len(records))
	for i, r := range records {
		faults[i] = r.Fault
	}
	return faults
}

// take enters a change, and reports whether it belongs in the log. A start, a
// first hit and an end do; what another node has told already does not.
func (b *faultBook) take(e *dirnet.Event, seq uint64, remote bool, series *metrics.Farm) bool {
	c := e.Fault
	r, news := b.byID[c.ID], false
	if r == nil {
		// A hit shows a fault whose start was missed.
		missed := c.Change == dirnet.FaultHit && !slices.ContainsFunc(b.ended, func(r *faultRecord) bool { return r.ID == c.ID })
		if c.Change != dirnet.FaultStarted && !missed || len(b.active) >= 2*inject.MaxFaults {
			return false
		}
		fault := Fault{ID: c.ID, Kind: c.Kind, Voters: c.Voters, Effect: c.Effect, Started: e.Time}
		if c.Until.Year() >= 1 && c.Until.Year() <= 9999 { // JSON has no other years
			fault.Until = c.Until
		}
		r, news = &faultRecord{Fault: fault, seq: seq, remote: remote}, true
		b.start(r)
		series.Faults(c.Kind, 1)
	}
	hits := max(r.Hits, c.Hits)
	switch c.Change {
	case dirnet.FaultHit:
		hits = max(hits, r.Hits+1)
		b.noteHit(r, c)
		if r.FirstHit.IsZero() {
			r.FirstHit, news = e.Time, true
			e.Message = fmt.Sprintf("The %s fault first hit voter %d.", c.Kind, c.Voter)
		}
	case dirnet.FaultEnded:
		b.end(r, e.Time)
		series.Faults(r.Kind, -1)
		news = true
	}
	series.Hits(r.Kind, hits-r.Hits)
	r.Hits, r.grown, r.changed = hits, true, r.changed || news
	return news
}

func (b *faultBook) start(r *faultRecord) {
	if b.byID == nil {
		b.byID = map[string]*faultRecord{}
	}
	b.active, b.byID[r.ID] = append(b.active, r), r
}

func (b *faultBook) end(r *faultRecord, when time.Time) {
	delete(b.byID, r.ID)
	r.Ended, r.changed = when, true
	b.active = slices.DeleteFunc(b.active, func(other *faultRecord) bool { return other == r })
	b.ended = append(b.ended[max(0, len(b.ended)+1-maxEnded):], r)
}

func (b *faultBook) noteHit(r *faultRecord, c *dirnet.FaultChange) {
	if c.Session == 0 {
		r.felled |= epx.SetOf(c.Voter)
		return
	}
	r.FirstSession = cmp.Or(r.FirstSession, c.Session)
	if b.pending == nil {
		b.pending = map[uint64][]store.Hit{}
	}
	if len(b.pending) >= maxPending {
		// These came after their sessions, or their sessions were dropped.
		for _, session := range slices.Sorted(maps.Keys(b.pending))[:maxPending/2] {
			delete(b.pending, session)
		}
	}
	b.pending[c.Session] = append(b.pending[c.Session], store.Hit{Fault: r.seq, Voters: epx.SetOf(c.Voter)})
}

// hitsIn returns the hits of a session that has closed. A fault that has struck
// a voter down hits every session in which that voter is silent.
func (b *faultBook) hitsIn(s *dirnet.Session) []store.Hit {
	hits := b.pending[s.Number]
	delete(b.pending, s.Number)
	var silent epx.Set
	for i := range s.Ballots {
		if s.Ballots[i].Output == farm.Silent {
			silent |= epx.SetOf(s.Ballots[i].Voter)
		}
	}
	if silent == 0 {
		return hits
	}
	for r := range b.all {
		if r.felled&silent != 0 && (r.Ended.IsZero() || r.Ended.After(s.Time)) {
			hits = append(hits, store.Hit{Fault: r.seq, Voters: r.felled & silent})
			if r.FirstSession == 0 {
				r.FirstSession, r.grown = s.Number, true
			}
		}
	}
	return hits
}

func (b *faultBook) all(yield func(*faultRecord) bool) {
	for _, records := range [][]*faultRecord{b.ended, b.active} {
		for _, r := range records {
			if !yield(r) {
				return
			}
		}
	}
}

// explains reports whether the fault can be why something happened to a voter.
func (r *faultRecord) explains(voter int, at time.Time, grace time.Duration) bool {
	return r.Voters.Has(voter) && !r.FirstHit.IsZero() && r.Recovered.IsZero() && (r.Ended.IsZero() || at.Sub(r.Ended) <= grace)
}

func (b *faultBook) detect(e *dirnet.Event, grace time.Duration, series *metrics.Farm) {
	for r := range b.all {
		if r.Detected.IsZero() && r.explains(e.Error.Voter, e.Time, grace) {
			r.Detected, r.Detector, r.changed = e.Time, e.Error.Detector, true
			took, _ := r.TimeToDetect()
			series.Detected(took)
		}
	}
}

func (b *faultBook) recover(e *dirnet.Event, grace time.Duration, series *metrics.Farm) {
	if e.Recovery.Rule == 0 {
		grace = -1 // a voter that is started because its fault is over has not been recovered
	}
	for _, a := range e.Recovery.Actions {
		if a.Result != dirnet.ActionDone || !slices.Contains([]string{"kill", "restart", "isolate", "reboot", "shutdown"}, a.Action) {
			continue
		}
		for r := range b.all {
			if r.explains(a.Voter, e.Time, grace) {
				r.Recovered, r.changed = e.Time, true
				took, _ := r.TimeToRecover()
				series.Recovered(took)
			}
		}
	}
}

// unsaved returns the rows of the faults that have changed, and with grown also
// of those that only have more hits.
func (b *faultBook) unsaved(name string, grown bool) (rows []*store.Fault) {
	for r := range b.all {
		if r.changed || grown && r.grown {
			rows = append(rows, r.row(name))
		}
	}
	return rows
}

func (r *faultRecord) row(name string) *store.Fault {
	r.changed, r.grown = false, false
	body, _ := json.Marshal(r.Fault) // its times have been checked
	return &store.Fault{Seq: r.seq, Farm: name, Started: r.Started, Ended: r.Ended, Remote: r.remote, Body: body}
}

func readFault(row store.Fault) (*faultRecord, error) {
	r := &faultRecord{seq: row.Seq, remote: row.Remote}
	if err := json.Unmarshal(row.Body, &r.Fault); err != nil {
		return nil, fmt.Errorf("%w (a fault: %w)", ErrDamaged, err)
	}
	return r, nil
}
