// Package examples_test follows each example's how-to with the real binary.
package examples_test

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/eftos-go/eftos/internal/testbin"
)

// call makes a GET, or a POST if it has a body, and returns the status and the answer.
func call(t *testing.T, url, body string) (int, string) {
	method := http.MethodGet
	if body != "" {
		method = http.MethodPost
	}
	request, _ := http.NewRequestWithContext(t.Context(), method, url, strings.NewReader(body))
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Error(err)
		return 0, ""
	}
	defer response.Body.Close() //nolint:errcheck // read to its end
	text, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(text)
}

// await repeats a call until the answer has all the wanted parts.
func await(t *testing.T, url, body string, parts ...string) {
	t.Helper()
	for end := time.Now().Add(90 * time.Second); ; time.Sleep(20 * time.Millisecond) {
		_, got := call(t, url, body)
		found := true
		for _, part := range parts {
			found = found && strings.Contains(got, part)
		}
		if found {
			return
		}
		if t.Failed() || time.Now().After(end) {
			t.Fatalf("%s gave %s, want %q", url, got, parts)
		}
	}
}

func farmAt(t *testing.T, config, name string) string {
	return testbin.Serve(t, "--config", config).URL + "/api/v1/farms/" + name
}

func TestSensors(t *testing.T) {
	await(t, farmAt(t, "sensors/farm.yaml", "boiler")+"/sessions/3", "", `"key":"2026-01-12 08:02"`, `"result":62.6`)
}

func TestDevices(t *testing.T) {
	tank := farmAt(t, "sensors/devices.yaml", "tank")
	var devices sync.WaitGroup
	for i, reading := range []string{"20.1", "20.2", "35"} {
		devices.Go(func() {
			if _, got := call(t, fmt.Sprintf("%s/voters/%d/input", tank, i+1), `{"value": `+reading+`}`); !strings.Contains(got, `"result":20.2`) {
				t.Errorf("device %d got %s", i+1, got)
			}
		})
	}
	devices.Wait()
	await(t, tank+"/sessions/1", "", `"value":35,"status":"dissented"`)
}

// startReplicas runs the replicas on free ports, and returns their farm's file.
func startReplicas(t *testing.T) string {
	dir := t.TempDir()
	program := filepath.Join(dir, "replicas.exe")
	if output, err := exec.Command("go", "build", "-buildvcs=false", "-o", program, "./replicas").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	replicas := exec.CommandContext(t.Context(), program, "-port", "0")
	out, err := replicas.StdoutPipe()
	if err == nil {
		err = replicas.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = replicas.Wait() })
	data, err := os.ReadFile("replicas/farm.yaml")
	if err != nil {
		t.Fatal(err)
	}
	config, urls := string(data), bufio.NewScanner(out)
	for port := 9001; port <= 9004; port++ {
		if !urls.Scan() {
			t.Fatal("the replicas did not start")
		}
		config = strings.Replace(config, fmt.Sprint("http://127.0.0.1:", port), urls.Text(), 1)
	}
	path := filepath.Join(dir, "farm.yaml")
	if err := os.WriteFile(path, []byte(config), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestReplicas(t *testing.T) {
	server := testbin.Serve(t, "--config", startReplicas(t)).URL
	if status, got := call(t, server+"/vote/calendar/leap/soon", ""); status != http.StatusBadRequest || !strings.Contains(got, "a year is") {
		t.Errorf("an error on which all agree came as %d %s", status, got)
	}
	for range 4 {
		if _, got := call(t, server+"/vote/calendar/leap/1900", ""); got != `{"year":1900,"leap":false}`+"\n" {
			t.Errorf("got %s", got)
		}
	}
	await(t, server+"/api/v1/farms/calendar", "", `"members":[1,3,4]`)
}

func TestPrograms(t *testing.T) {
	for config, needed := range map[string]string{"farm.yaml": "go", "python.yaml": "python3"} {
		t.Run(config, func(t *testing.T) {
			if _, err := exec.LookPath(needed); err != nil {
				t.Skip(err)
			}
			root := farmAt(t, "programs/"+config, "root") + "/sessions"
			await(t, root, `{"request": 9999999999999999}`, `"result":99999999,`, `"value":100000000,"status":"dissented"`)
			for n, want := range map[int]int{0: 0, 1: 1, 2: 1, 3: 1, 4: 2, 99: 9, 100: 10} {
				await(t, root, fmt.Sprintf(`{"request": %d}`, n), fmt.Sprintf(`"result":%d,`, want), `"outcome":"unanimous"`)
			}
		})
	}
}

func TestPipeline(t *testing.T) {
	farms := farmAt(t, "pipeline/farm.yaml", "")
	call(t, farms+"sense/voters/2/corrupt", `{"at": "output"}`)
	await(t, farms+"act/sessions?limit=1", "", `"outcome":"masked"`, `"status":"dissented"`)

	var latest struct {
		Sessions []struct {
			Session int
			Result  json.RawMessage
		}
	}
	if _, got := call(t, farms+"act/sessions?limit=1&outcome=masked", ""); json.Unmarshal([]byte(got), &latest) != nil || len(latest.Sessions) != 1 {
		t.Fatalf("got %s", got)
	}
	s := latest.Sessions[0]
	await(t, fmt.Sprint(farms, "sense/sessions/", s.Session), "", fmt.Sprintf(`"result":%s,`, s.Result))
}
