package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"math"
	"time"

	"github.com/eftos-go/eftos/dirnet"
)

// Farm is what the history holds of a farm beside its events.
type Farm struct {
	Name        string
	LastSession uint64
	Totals      Totals
	// Status is nil if none was stored.
	Status *dirnet.Status
}

// Farms returns all farms.
func (s *Store) Farms(ctx context.Context) (farms []Farm, err error) {
	const query = `SELECT name, last_session, totals, coalesce(body, 'null')
		FROM farms LEFT JOIN statuses ON farm = id WHERE name IS NOT NULL`
	err = s.each(ctx, query, nil, func(rows *sql.Rows) (err error) {
		var (
			f              Farm
			totals, status []byte
		)
		if err := rows.Scan(&f.Name, &f.LastSession, &totals, &status); err != nil {
			return err
		}
		if err := json.Unmarshal(status, &f.Status); err != nil {
			return fmt.Errorf("%w (the status of %s: %w)", ErrDamaged, f.Name, err)
		}
		f.Totals, err = decodeTotals(totals)
		farms = append(farms, f)
		return err
	})
	return farms, err
}

// FaultsBetween returns the faults that were active at some moment of a span,
// oldest first. Their times are left in the Body.
func (s *Store) FaultsBetween(ctx context.Context, farm string, from, to time.Time) ([]Fault, error) {
	return s.faults(ctx, farm, "AND ended >= ? AND started <= ? ORDER BY seq", from.UnixNano(), to.UnixNano())
}

// Fault returns the fault that started with an event, if it is kept.
func (s *Store) Fault(ctx context.Context, farm string, seq uint64) ([]Fault, error) {
	return s.faults(ctx, farm, "AND seq = ?", int64(seq))
}

// LatestFaults returns the active faults and some of the last to end, oldest first.
func (s *Store) LatestFaults(ctx context.Context, farm string, ended int) ([]Fault, error) {
	return s.faults(ctx, farm, `AND (ended = ?2 OR seq IN (
		SELECT seq FROM faults WHERE farm = (SELECT id FROM farms WHERE name = ?1) AND ended < ?2 ORDER BY ended DESC LIMIT ?3
	)) ORDER BY seq`, int64(math.MaxInt64), ended)
}

func (s *Store) faults(ctx context.Context, farm, rest string, args ...any) (faults []Fault, err error) {
	const query = "SELECT seq, remote, body FROM faults WHERE farm = (SELECT id FROM farms WHERE name = ?1) "
	err = s.each(ctx, query+rest, append([]any{farm}, args...), func(rows *sql.Rows) error {
		f := Fault{Farm: farm}
		err := rows.Scan(&f.Seq, &f.Remote, &f.Body)
		faults = append(faults, f)
		return err
	})
	return faults, err
}

// Saved returns all that is saved, in the order in which it first was.
func (s *Store) Saved(ctx context.Context) (all []Saved, err error) {
	err = s.each(ctx, "SELECT name, overlay, version, body FROM saved ORDER BY rowid", nil, func(rows *sql.Rows) error {
		var one Saved
		err := rows.Scan(&one.Name, &one.Overlay, &one.Version, &one.Body)
		all = append(all, one)
		return err
	})
	return all, err
}
