// Package module makes the sources of a farm's inputs from their definition.
package module

import (
	"log/slog"

	"github.com/eftos-go/eftos/dirnet"
	"github.com/eftos-go/eftos/internal/config"
)

// Configure returns what the DIR net needs to run a farm with its modules.
func Configure(def config.Farm, _ *slog.Logger) (dirnet.Config, error) {
	c := dirnet.Config{Settings: def.Settings, Recovery: def.Recovery, Source: dirnet.Source{Kind: def.Modules.Kind}}
	if def.Modules.Kind != "pushed" {
		return c, dirnet.Invalid("modules.kind", "unknown kind %.40q", def.Modules.Kind)
	}
	return c, nil
}
