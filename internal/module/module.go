// Package module makes the sources of a farm's inputs from their definition.
package module

import (
	"context"
	"log/slog"

	"github.com/eftos-go/eftos/dirnet"
	"github.com/eftos-go/eftos/farm/vote"
	"github.com/eftos-go/eftos/internal/config"
	"github.com/eftos-go/eftos/internal/module/exchange"
)

// Configure returns what the DIR net needs to run a farm with its modules. The
// farm's sessions are numbered from first, or from 1 if that is zero. Nothing
// runs until a voter starts, and then only that voter's module. The log may be
// nil. An error is a [dirnet.FieldError].
func Configure(def config.Farm, first uint64, log *slog.Logger) (dirnet.Config, error) {
	c := dirnet.Config{
		Settings: def.Settings, Recovery: def.Recovery, First: max(first, 1),
		Source: dirnet.Source{Kind: def.Modules.Kind, Farm: def.Modules.Farm}, Interval: def.Modules.Pace(),
	}
	if err := def.Check(); err != nil {
		return c, err
	}
	log = orSilent(log).With("farm", def.Name)
	var err error
	switch def.Modules.Kind {
	case config.KindSignal:
		configureSignal(&c, def)
	case config.KindCSV:
		err = configureReplay(&c, def, log)
	case config.KindHTTP:
		configureReplicas(&c, def)
	case config.KindCommand:
		configurePrograms(&c, def, log)
	case config.KindFarm:
		c.Adapt = exchange.Adapt // the stage before may vote on replies
	}
	return c, err
}

func orSilent(log *slog.Logger) *slog.Logger {
	if log == nil {
		return slog.New(slog.DiscardHandler)
	}
	return log
}

// reading is a source whose every input is known at once. It needs no goroutine,
// so it runs in virtual time too.
type reading func(voter int, session uint64) vote.Value

func (r reading) modules(_ context.Context, voter int) dirnet.Module { return reader{r, voter} }

// reader is one voter's module on a reading.
type reader struct {
	read  reading
	voter int
}

func (r reader) Ask(q dirnet.Question, answer func(vote.Value, error)) {
	answer(r.read(r.voter, q.Session), nil)
}
