package main

import (
	"bufio"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
)

func TestBrokerServesUntilInterrupted(t *testing.T) {
	tokenFile := filepath.Join(t.TempDir(), "token")
	if err := os.WriteFile(tokenFile, []byte("\ufeffsesame\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv("EFTOS_NATS_TOKEN_FILE", tokenFile)
	args := []string{"broker", "--listen", "127.0.0.1:0", "--data", t.TempDir()}
	ctx, interrupt := context.WithCancel(t.Context())
	stdout, printed := io.Pipe()
	status := make(chan int)
	go func() {
		code := run(ctx, args, nil, printed, t.Output())
		_ = printed.Close()
		status <- code
	}()
	defer func() {
		interrupt()
		if got := <-status; got != 0 {
			t.Errorf("exit status %d", got)
		}
	}()

	url, err := bufio.NewReader(stdout).ReadString('\n')
	if err != nil {
		t.Fatal(err)
	}
	url, patient := strings.TrimSpace(url), nats.Timeout(30*time.Second)
	if _, err := nats.Connect(url, patient); !errors.Is(err, nats.ErrAuthorization) {
		t.Errorf("without the token: %v", err)
	}
	conn, err := nats.Connect(url, patient, nats.Token("sesame"))
	if err != nil {
		t.Fatal(err)
	}
	conn.Close()
}

func TestBrokerRefusesBadFlags(t *testing.T) {
	for flag, want := range map[string]string{
		"--listen=4222":           "HOST:PORT",
		"--routes=localhost:6222": "--cluster-listen",
		"--token-file=absent":     "absent",
	} {
		if got := invoke(t, "", "broker", "--data", t.TempDir(), flag); got.status != 2 || !strings.Contains(got.stderr, want) {
			t.Errorf("%s: got %+v", flag, got)
		}
	}
}
