package main

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/eftos-go/eftos/internal/textfile"
)

type tokenCommand struct {
	File  string `arg:"" env:"EFTOS_TOKEN_FILE" help:"File that holds the token."`
	Quiet bool   `help:"Do not print the token."`
}

func (tokenCommand) Help() string {
	return `A file that does not exist is made, with a random token, for its owner to read. If EFTOS_TOKEN is set, it replaces the file's token.

Example:

	eftos-web token token.txt`
}

func (c tokenCommand) Run(p *process) error {
	token := strings.TrimSpace(os.Getenv("EFTOS_TOKEN"))
	if _, err := os.Stat(c.File); token == "" && errors.Is(err, fs.ErrNotExist) {
		token = rand.Text()
	}
	if strings.ContainsAny(token, "\r\n") {
		return badInput{errors.New("EFTOS_TOKEN must be one line")}
	}
	if token != "" {
		if err := writeSecret(c.File, token+"\n"); err != nil {
			return err
		}
	}
	token, err := tokenInFile(c.File)
	if err != nil {
		return badInput{err}
	}
	if c.Quiet {
		return nil
	}
	_, err = fmt.Fprintln(p.stdout, token)
	return err
}

// writeSecret replaces a file in one step, so that no reader sees half of it.
func writeSecret(path, text string) error {
	file, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".*")
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(file.Name()) }() // gone already, unless a step failed
	_, err = file.WriteString(text)
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	return os.Rename(file.Name(), path)
}

// tokenInFile reads a token from a file, however an editor saved it.
func tokenInFile(path string) (string, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	text, err := textfile.Decode(data)
	token := strings.TrimSpace(text)
	if err != nil || token == "" || strings.Contains(token, "\n") {
		return "", fmt.Errorf("%s must hold the token on one line", path)
	}
	return token, nil
}
