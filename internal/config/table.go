package config

import (
	"errors"
	"fmt"
	"os"
	"regexp"
	"strings"

	"github.com/eftos-go/eftos/dirnet"
	"github.com/eftos-go/eftos/internal/table"
)

func (m Modules) checkTable() error {
	switch {
	case len(m.Files) == 0 && m.Data == "":
		return dirnet.Invalid("modules.files", "csv modules need files to replay, or the text of a table in data")
	case len(m.Files) > 0 && m.Data != "":
		return dirnet.Invalid("modules.data", "give files or data, not both")
	}
	if err := m.tableOptions().Validate(); err != nil {
		setting, problem, _ := strings.Cut(InSettings(err.Error()), " ")
		return dirnet.Invalid(setting, "%s", problem)
	}
	return nil
}

func (m Modules) tableOptions() table.Options {
	return table.Options{
		Columns: m.Columns, Key: m.Key, By: m.By,
		Delimiter: m.Delimiter, Decimal: m.Decimal, Encoding: m.Encoding,
		HeaderRow: m.HeaderRow, NoHeader: m.NoHeader, Missing: m.Missing,
		DateOrder: m.DateOrder, TimeZone: m.TimeZone, Round: m.Round,
		Duplicates: m.Duplicates, SkipBadRows: m.SkipBadRows,
	}
}

// ReadTable opens the table of csv modules for as long as read runs. An error,
// read's own too, comes back as a [dirnet.FieldError].
func (m Modules) ReadTable(read func(*table.Reader) error) error {
	field, sources := "modules.files", []table.Source(nil)
	if m.Data != "" {
		field, sources = "modules.data", []table.Source{{Name: "the table", Reader: strings.NewReader(m.Data)}}
	}
	for i, path := range m.Files {
		file, err := os.Open(path)
		if err != nil {
			return &dirnet.FieldError{Field: fmt.Sprintf("modules.files[%d]", i), Err: err}
		}
		defer file.Close() //nolint:errcheck // opened for reading
		sources = append(sources, table.Source{Name: path, Reader: file})
	}
	rows, err := table.Open(sources, m.tableOptions())
	if err == nil {
		err = read(rows)
	}
	if _, named := errors.AsType[*dirnet.FieldError](err); err == nil || named {
		return err
	}
	return dirnet.Invalid(field, "%s", InSettings(err.Error()))
}

// InSettings rewrites a message of the table reader, which calls options by
// their flags, to name the settings of csv modules.
func InSettings(message string) string {
	quotedOrFlag := regexp.MustCompile(`"(?:[^"\\]|\\.)*"|\B--[a-z][a-z-]+`)
	return quotedOrFlag.ReplaceAllStringFunc(message, func(found string) string {
		if flag, ok := strings.CutPrefix(found, "--"); ok {
			return "modules." + strings.ReplaceAll(flag, "-", "_")
		}
		return found
	})
}

// FitTable reports an error unless the table has a column for each voter and spare.
func (f Farm) FitTable(rows *table.Reader) error {
	names := rows.Voters()
	return f.Fit("modules.columns", len(names), fmt.Sprintf("columns (%.200s)", strings.Join(each(names, shortened), ", ")))
}
