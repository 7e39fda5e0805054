//go:build !race

package main

import (
	"bufio"
	"context"
	"debug/buildinfo"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/eftos-go/eftos/internal/needs"
)

func program(dir string) string {
	if runtime.GOOS == "windows" {
		return filepath.Join(dir, "eftos-web.exe")
	}
	return filepath.Join(dir, "eftos-web")
}

func wantOutput(t *testing.T, dir, want, name string, args ...string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), name, args...)
	cmd.Dir = dir
	if output, err := cmd.CombinedOutput(); err != nil || !strings.Contains(string(output), want) {
		t.Fatalf("%s %v: %v, want %q in:\n%s", name, args, err, want, output)
	}
}

// runDemo starts the binary with no configuration in an empty directory, and
// waits for the demo's page, its style sheet and a session with a result.
func runDemo(t *testing.T, binary string) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, binary, "--listen", "127.0.0.1:0", "--data", t.TempDir())
	cmd.Dir, cmd.Stderr = t.TempDir(), t.Output()
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "EFTOS_") })
	stdout, err := cmd.StdoutPipe()
	check(t, err)
	check(t, cmd.Start())
	defer func() { cancel(); _ = cmd.Wait() }()
	line, err := bufio.NewReader(stdout).ReadString('\n')
	check(t, err)
	base := regexp.MustCompile(`http://[0-9.:]+`).FindString(line)

	await := func(path, pattern string) string {
		for ; ; time.Sleep(20 * time.Millisecond) {
			request, err := http.NewRequestWithContext(ctx, http.MethodGet, base+path, nil)
			check(t, err)
			response, err := http.DefaultClient.Do(request)
			if err != nil {
				t.Fatalf("%s never matched %q: %v", path, pattern, err)
			}
			body, err := io.ReadAll(response.Body)
			_ = response.Body.Close()
			if match := regexp.MustCompile(pattern).Find(body); err == nil && response.StatusCode == http.StatusOK && match != nil {
				return string(match)
			}
		}
	}
	await("/api/v1/farms/demo/sessions", `"outcome":\s*"unanimous"`)
	await(await("/", `/static/[^"]+\.css`), `color`)
}

func TestInstalledBinaryRunsTheDemo(t *testing.T) {
	bin := t.TempDir()
	t.Setenv("GOBIN", bin)
	wantOutput(t, needs.Root(), "", "go", "install", command)
	wantOutput(t, t.TempDir(), "eftos-web ", program(bin), "version")
	runDemo(t, program(bin))
}

func TestLibraryLinksNoThirdPartyCode(t *testing.T) {
	const module = "github.com/eftos-go/eftos"
	dir := t.TempDir()
	for name, text := range map[string]string{
		"go.mod": fmt.Sprintf("module user\ngo 1.26.0\nrequire %s v0.0.0\nreplace %[1]s => %q\n", module, needs.Root()),
		"main.go": fmt.Sprintf(`package main
import ("context"; "fmt"; _ "%[1]s/epx"; "%[1]s/farm"; _ "%[1]s/farm/stable"; "%[1]s/farm/vote")
func main() {
	f, err := farm.New(3, vote.Rule[float64]{Metric: vote.Number()}, farm.WithTimeout(60e9))
	if err != nil { panic(err) }
	fmt.Println(f.Vote(context.Background(), 7, 9, 7))
}`, module),
	} {
		check(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	t.Setenv("GOPROXY", "off")
	t.Setenv("GOWORK", "off")
	wantOutput(t, dir, "", "go", "build", "-o", program(dir))
	wantOutput(t, dir, "7 <nil>", program(dir))
	info, err := buildinfo.ReadFile(program(dir))
	check(t, err)
	if len(info.Deps) != 1 || info.Deps[0].Path != module {
		t.Errorf("the program links more than the library:\n%s", info)
	}
}
