package main

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/eftos-go/eftos/dirnet/rl"
	"github.com/eftos-go/eftos/internal/textfile"
)

type rlCommand struct {
	Check   rlCheckCommand   `cmd:"" help:"Report the first mistake in a recovery program."`
	Compile rlCompileCommand `cmd:"" help:"Translate a recovery program to r-codes."`
	Dump    rlDumpCommand    `cmd:"" help:"List the r-codes of a recovery program."`
}

func (rlCommand) Help() string {
	return "Example:\n\n\teftos-web rl check farm.rl"
}

// rlMaxThreads is the most voters and spares that any farm has.
const rlMaxThreads = 64

type rlCheckCommand struct {
	File    string `arg:"" help:"RL source or r-codes; - for standard input."`
	Threads int    `default:"64" placeholder:"N" help:"The farm's voters plus spares. A higher THREADn or NODEn is a mistake."`
}

func (rlCheckCommand) Help() string {
	return "Example:\n\n\teftos-web rl check --threads 4 farm.rl"
}

func (c rlCheckCommand) Run(p *process) error {
	if c.Threads < 1 || c.Threads > rlMaxThreads {
		return badInput{fmt.Errorf("--threads must be from 1 to %d, not %d", rlMaxThreads, c.Threads)}
	}
	if _, err := openRL(p, c.File, c.Threads); err != nil {
		return badInput{err}
	}
	_, err := fmt.Fprintln(p.stdout, "ok")
	return err
}

type rlCompileCommand struct {
	File   string `arg:"" help:"RL source; - for standard input."`
	Output string `short:"o" placeholder:"FILE" help:"Where to write; - for standard output. The default is the source's name with .rcode."`
}

func (rlCompileCommand) Help() string {
	return "Example:\n\n\teftos-web rl compile farm.rl -o farm.rcode"
}

func (c rlCompileCommand) Run(p *process) error {
	program, err := openRL(p, c.File, rlMaxThreads)
	if err != nil {
		return badInput{err}
	}
	data, err := program.MarshalBinary()
	if err != nil {
		return err
	}
	if cmp.Or(c.Output, c.File) == "-" {
		_, err = p.stdout.Write(data)
		return err
	}
	output := cmp.Or(c.Output, strings.TrimSuffix(c.File, filepath.Ext(c.File))+".rcode")
	if info, err := os.Stat(output); err == nil && info.Mode().IsRegular() && info.Size() > 0 {
		if old, err := readRLFile(output); err != nil || !rl.IsRCode(old) {
			return badInput{fmt.Errorf("%s exists and is not an r-code file; remove it or choose another name with -o", output)}
		}
	}
	if err := os.WriteFile(output, data, 0o644); err != nil {
		return err
	}
	fmt.Fprintf(p.stderr, "wrote %s (%d bytes)\n", output, len(data))
	return nil
}

type rlDumpCommand struct {
	File string `arg:"" help:"RL source or r-codes; - for standard input."`
}

func (rlDumpCommand) Help() string {
	return "Example:\n\n\teftos-web rl dump farm.rcode"
}

func (c rlDumpCommand) Run(p *process) error {
	program, err := openRL(p, c.File, rlMaxThreads)
	if err != nil {
		return badInput{err}
	}
	_, err = io.WriteString(p.stdout, program.Disassemble())
	return err
}

// openRL reads source or r-codes, and checks them against a farm's size.
func openRL(p *process, path string, threads int) (*rl.Program, error) {
	name, read := path, readRLFile
	if path == "-" {
		name, read = "standard input", func(name string) ([]byte, error) { return readRL(name, p.stdin) }
	}
	data, err := read(name)
	if err != nil {
		return nil, err
	}
	if len(bytes.TrimSpace(data)) == 0 {
		fmt.Fprintf(p.stderr, "warning: %s is empty, so it recovers from nothing\n", name)
	}
	program, err := decodeRL(name, data)
	if err != nil {
		return nil, err
	}
	return program, program.Check(threads)
}

func decodeRL(name string, data []byte) (*rl.Program, error) {
	if rl.IsRCode(data) {
		program, err := rl.Load(data)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		return program, nil
	}
	source, err := textfile.Decode(data)
	if err != nil {
		return nil, fmt.Errorf("%s is neither RL source nor r-codes: %w", name, err)
	}
	return rl.Compile(name, source, func(header string) (string, error) {
		if !filepath.IsAbs(header) {
			header = filepath.Join(filepath.Dir(name), header)
		}
		data, err := readRLFile(header)
		if err != nil {
			return "", err
		}
		return textfile.Decode(data)
	})
}

func readRLFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close() //nolint:errcheck // opened for reading
	return readRL(path, file)
}

func readRL(name string, r io.Reader) ([]byte, error) {
	const limit = 8 * rl.MaxSource // room for the largest program as UTF-32 or as r-codes
	data, err := io.ReadAll(io.LimitReader(r, limit+1))
	if len(data) > limit {
		return nil, fmt.Errorf("%s is larger than the limit of %d KiB of RL", name, rl.MaxSource>>10)
	}
	return data, err
}
