package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"time"
)

// probeCommand is the health check of an image that has no shell or curl.
type probeCommand struct {
	URL     string        `arg:"" optional:"" default:"http://127.0.0.1:8080/healthz" help:"Default: ${default}."`
	Timeout time.Duration `default:"4s" help:"How long to wait for the answer."`
}

func (probeCommand) Help() string {
	return "Example:\n\n\teftos-web probe http://127.0.0.1:8080/readyz"
}

func (c probeCommand) Run(p *process) error {
	ctx, cancel := context.WithTimeout(p.ctx, c.Timeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, c.URL, nil)
	if err != nil || request.URL.Host == "" {
		return badInput{fmt.Errorf("%q is not a URL such as http://127.0.0.1:8080/healthz", c.URL)}
	}
	// A bare transport uses no proxy and follows no redirect.
	response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	if err != nil {
		return fmt.Errorf("%s: %w", request.URL.Redacted(), err)
	}
	defer func() { _ = response.Body.Close() }()
	if _, err := io.Copy(p.stdout, io.LimitReader(response.Body, 4<<10)); err != nil {
		return err
	}
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s answers %s", request.URL.Redacted(), response.Status)
	}
	return nil
}
