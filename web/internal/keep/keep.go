// Package keep saves the farms and changes that are made over HTTP, and brings
// them back at the next start.
package keep

import (
	"context"
	"errors"
	"hash/maphash"
	"log/slog"
	"net/http"
	"sync"
	"time"

	"github.com/eftos-go/eftos/dirnet"
	"github.com/eftos-go/eftos/internal/config"
	"github.com/eftos-go/eftos/internal/node"
	"github.com/eftos-go/eftos/web/internal/control"
	"github.com/eftos-go/eftos/web/internal/problem"
)

// patience bounds a command together with its saving.
const patience = time.Minute

// Store holds one record for each farm's name. What it has taken survives a crash.
type Store interface {
	SaveFarm(ctx context.Context, name string, record []byte) error
	ForgetFarm(ctx context.Context, name string) error
	SavedFarms(ctx context.Context) (map[string][]byte, error)
}

// Options are a keeper's surroundings. All are required.
type Options struct {
	Farms control.Farms
	Store Store
	// Aside is the directory for what was saved but can no longer be used.
	Aside string
	Log   *slog.Logger
}

// Farms is a [control.Farms] that saves what it is told to change.
type Farms struct {
	control.Farms
	options Options

	// A name's commands take turns, so that they are saved in the order in
	// which they took effect.
	seed  maphash.Seed
	turns [64]sync.Mutex

	mu      sync.Mutex
	entries map[string]entry
}

// entry is all that is known of one name.
type entry struct {
	record
	// configured is the file's farm, while that is the one that runs.
	configured *config.Farm
	// unread is a saved record that this version cannot make sense of.
	unread []byte
}

// command runs an edit in its name's turn. It runs on if the caller leaves, or
// else a change could take effect and not be saved.
func (f *Farms) command(ctx context.Context, name string, edit func(context.Context, *entry) error) error {
	turn := &f.turns[maphash.String(f.seed, name)%uint64(len(f.turns))]
	turn.Lock()
	defer turn.Unlock()
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), patience)
	defer cancel()

	f.mu.Lock()
	e := f.entries[name]
	f.mu.Unlock()
	err := edit(ctx, &e)
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.entries[name] = e; e.empty() && e.configured == nil && e.unread == nil {
		delete(f.entries, name)
	}
	return err
}

// Create starts a farm and saves it. A farm that cannot be saved is stopped again.
func (f *Farms) Create(ctx context.Context, def config.Farm) error {
	return f.command(ctx, def.Name, func(ctx context.Context, e *entry) error {
		if err := f.Farms.Create(ctx, def); err != nil {
			return err
		}
		next := entry{record: record{Made: &def, Changes: e.Changes}, unread: e.unread}
		var err error
		if e.Made != nil {
			err = f.setAside(def.Name, "a new farm has taken the name of a saved one that was not running", e.Made)
		}
		if err == nil {
			err = f.save(ctx, def.Name, &next)
		}
		if err != nil {
			return unsaved("the farm was not created, as it could not be saved", errors.Join(err, f.Farms.Delete(ctx, def.Name)))
		}
		*e = next
		return nil
	})
}

// Delete stops a farm and forgets what was saved of it. It also takes the name
// of a saved farm that did not start.
func (f *Farms) Delete(ctx context.Context, name string) error {
	return f.command(ctx, name, func(ctx context.Context, e *entry) error {
		switch err := f.Farms.Delete(ctx, name); {
		case errors.Is(err, node.ErrNoFarm) && (e.Made != nil || e.unread != nil):
			if e.Made != nil {
				if err := f.setAside(name, "a saved farm that was not running has been deleted", e.Made); err != nil {
					return unsaved("the saved farm was not deleted, as it could not be set aside", err)
				}
			}
			e.Made = nil
		case err != nil:
			return err
		case e.configured != nil:
			e.configured, e.Changes = nil, nil
		default:
			e.Made = nil
		}
		return unsaved("the farm has stopped, but will be back after a restart, as its removal could not be saved", f.save(ctx, name, e))
	})
}

// Tune changes a farm's settings and saves them.
func (f *Farms) Tune(ctx context.Context, name string, t dirnet.Tuning) error {
	return f.amend(ctx, name, amendment{Tuning: t}, func(ctx context.Context) error { return f.Farms.Tune(ctx, name, t) })
}

// SetRecovery replaces a farm's recovery program and saves it.
func (f *Farms) SetRecovery(ctx context.Context, name string, r dirnet.Recovery) error {
	return f.amend(ctx, name, amendment{Recovery: &r}, func(ctx context.Context) error { return f.Farms.SetRecovery(ctx, name, r) })
}

func (f *Farms) amend(ctx context.Context, name string, a amendment, apply func(context.Context) error) error {
	return f.command(ctx, name, func(ctx context.Context, e *entry) error {
		if err := apply(ctx); err != nil {
			return err
		}
		if e.configured != nil {
			e.Changes = e.Changes.with(a, *e.configured)
		} else if e.Made != nil {
			e.Made = new(a.applyTo(*e.Made))
		}
		return unsaved("the change is in force, but could not be saved and will not outlive a restart", f.save(ctx, name, e))
	})
}

// save writes an entry's record, after setting aside an unreadable one.
func (f *Farms) save(ctx context.Context, name string, e *entry) error {
	if e.unread != nil {
		if err := f.setAsideText(name, "a saved record that could not be read is being replaced", e.unread); err != nil {
			return err
		}
		e.unread = nil
	}
	if e.empty() {
		return f.options.Store.ForgetFarm(ctx, name)
	}
	text, err := e.encode()
	if err != nil {
		return err
	}
	return f.options.Store.SaveFarm(ctx, name, text)
}

func unsaved(consequence string, err error) error {
	if err == nil {
		return nil
	}
	return problem.New(http.StatusInsufficientStorage, "", "%s: %v", consequence, err)
}
