package dirnet

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/eftos-go/eftos/epx"
)

// stateVersion is the format of the state that a manager saves.
const stateVersion = 1

// Term is one manager's time in office. The zero value suits a farm that only
// ever has one. Where managers follow each other, a backbone must see to it that
// at most one can save at a time.
type Term struct {
	// Number is higher than any earlier manager's. Agents obey the highest.
	Number uint64
	// State is what an earlier manager last saved, or nil for a new farm.
	State []byte
	// Save makes the state last before any agent hears of it. If it fails,
	// the manager stops.
	Save func(state []byte) error
	// Recorded reports whether an earlier manager has published a session.
	Recorded func(session uint64) bool
	// Patience is how long to wait for all members to come up, before
	// starting with more than half of them.
	Patience time.Duration
	// Accompanied says that a node runs beside the manager, on the same link.
	// Silence from all nodes then means that this link is down, and the manager
	// judges nobody until it is back.
	Accompanied bool
	// Silent is the nodes that are known not to answer, such as the one whose
	// manager this one follows. The takeover does not wait for them.
	Silent epx.Set
}

// savedState is what outlasts a manager. Errors and scores do not: the detectors
// find again what still holds.
type savedState struct {
	Version  int      `json:"version"`
	Plan     *plan    `json:"plan"`
	Previous *plan    `json:"previous,omitempty"`
	Recovery Recovery `json:"recovery"`
}

func (t Term) state(c *Config) (savedState, error) {
	if t.State == nil {
		return savedState{Plan: firstPlan(c), Recovery: c.Recovery}, nil
	}
	var s savedState
	switch err := json.Unmarshal(t.State, &s); {
	case s.Version > stateVersion:
		return s, fmt.Errorf("the farm's saved state has version %d; this release reads up to %d", s.Version, stateVersion)
	case err != nil:
		return s, fmt.Errorf("the farm's saved state is damaged: %w", err)
	case s.Plan == nil || len(s.Plan.Seats) != c.Settings.Size():
		return s, fmt.Errorf("the farm's saved state is not for %d voters and spares", c.Settings.Size())
	}
	if s.Previous != nil && (len(s.Previous.Seats) != len(s.Plan.Seats) || s.Previous.check() != nil) {
		s.Previous = nil // only sessions from before the last change need it
	}
	if err := s.Plan.check(); err != nil {
		return s, fmt.Errorf("the farm's saved state is damaged: %w", err)
	}
	return s, nil
}

func (t Term) save(s savedState) error {
	if t.Save == nil {
		return nil
	}
	s.Version = stateVersion
	data, err := json.Marshal(s)
	if err != nil {
		return err
	}
	return t.Save(data)
}
