// Package node runs farms from their definitions: voters, modules, agents and
// injectors.
package node

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/eftos-go/eftos/dirnet"
	"github.com/eftos-go/eftos/inject"
	"github.com/eftos-go/eftos/internal/config"
	"github.com/eftos-go/eftos/internal/module"
)

// MaxFarms is how many farms one server runs.
const MaxFarms = 256

// Errors of naming a farm.
var (
	ErrNoFarm       = errors.New("no such farm")
	ErrFarmExists   = errors.New("a farm of that name exists")
	ErrFarmInUse    = errors.New("the farm feeds another")
	ErrTooManyFarms = fmt.Errorf("the server is at its limit of %d farms", MaxFarms)
)

// Options are a [Host]'s surroundings.
type Options struct {
	// Publish is given every event of every farm, and must not block.
	Publish func(dirnet.Event)
	// LastSession returns the number that a new farm's sessions go on from.
	// With nil they start at 1.
	LastSession func(farm string) uint64
	Log         *slog.Logger
}

// Host runs whole farms in this process. It is safe for concurrent use.
type Host struct {
	options Options

	changing sync.Mutex // held while a farm starts or stops
	mu       sync.RWMutex
	farms    map[string]*running
}

// running is one farm.
type running struct {
	def    config.Farm // as created; the manager has the present settings
	net    *dirnet.Net
	faults *inject.Injector
}

// NewHost returns a host with no farms.
func NewHost(o Options) *Host { return &Host{options: o, farms: map[string]*running{}} }

// Create starts a farm.
func (h *Host) Create(_ context.Context, def config.Farm) error {
	h.changing.Lock()
	defer h.changing.Unlock()
	switch {
	case h.farms == nil:
		return fmt.Errorf("%w: the server is stopping", dirnet.ErrUnavailable)
	case h.farms[def.Name] != nil:
		return fmt.Errorf("%w: %s", ErrFarmExists, def.Name)
	case len(h.farms) >= MaxFarms:
		return ErrTooManyFarms
	}
	var last uint64
	if h.options.LastSession != nil {
		last = h.options.LastSession(def.Name)
	}
	c, err := module.Configure(def, last+1, h.options.Log)
	if err != nil {
		return err
	}
	c.Publish = h.options.Publish
	f := &running{def: def}
	if f.net, f.faults, err = inject.Start(c); err != nil {
		return err
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.farms[def.Name] = f
	return nil
}

// Delete stops a farm and tells subscribers that it is gone.
func (h *Host) Delete(_ context.Context, name string) error {
	h.changing.Lock()
	defer h.changing.Unlock()
	f, err := h.find(name)
	if err != nil {
		return err
	}
	h.mu.Lock()
	delete(h.farms, name)
	h.mu.Unlock()
	f.stop()
	h.options.Publish(dirnet.Event{Time: time.Now().UTC(), Farm: name, Type: dirnet.EventRemoved})
	return nil
}

// Close stops all farms.
func (h *Host) Close() {
	h.changing.Lock()
	defer h.changing.Unlock()
	h.mu.Lock()
	farms := h.farms
	h.farms = nil
	h.mu.Unlock()
	var stopping sync.WaitGroup
	for _, f := range farms {
		stopping.Go(f.stop)
	}
	stopping.Wait()
}

func (f *running) stop() {
	f.net.Close()
	f.faults.EndAll()
}

// Names returns the farms' names in alphabetical order.
func (h *Host) Names(context.Context) ([]string, error) {
	h.mu.RLock()
	defer h.mu.RUnlock()
	return slices.Sorted(maps.Keys(h.farms)), nil
}

func (h *Host) find(name string) (*running, error) {
	h.mu.RLock()
	defer h.mu.RUnlock()
	if f := h.farms[name]; f != nil {
		return f, nil
	}
	return nil, fmt.Errorf("%w: %.70q", ErrNoFarm, name)
}
