package main

import (
	"errors"

	"github.com/eftos-go/eftos/monitor"
)

// natsFlags are the credentials and TLS settings for NATS.
type natsFlags struct{}

// attach finds the farms on NATS and feeds the monitor with their events.
func (c *serveCommand) attach(*process, *monitor.Monitor) (*backend, error) {
	return nil, errors.New("--nats is not part of this build")
}
