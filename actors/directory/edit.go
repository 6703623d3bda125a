package directory

import (
	"context"
	"fmt"

	"keyup/config"
)

// An Edit is a change that is being planned. Until it is stored, the directory reads as it did before.
type Edit struct {
	directory *Directory
	batch     *batch
	realm     string
}

// Edit stores what plan makes, all or nothing. No other change comes between plan's
// reading and the storing: if another node gets in first, plan is called again.
// Once Edit returns, readers here see the change.
func (d *Directory) Edit(ctx context.Context, realm string, plan func(Edit) error) error {
	if err := d.takeTurn(ctx); err != nil {
		return err
	}
	defer d.endTurn()
	if err := d.store.Sync(ctx); err != nil {
		return err
	}
	return d.commit(ctx, func(b *batch) error { return plan(Edit{d, b, realm}) })
}

func (d *Directory) takeTurn(ctx context.Context) error {
	select {
	case d.turn <- struct{}{}:
		return nil
	case <-ctx.Done():
		return fmt.Errorf("another change, such as an import, is being made: %w", ctx.Err())
	}
}

func (d *Directory) endTurn() { <-d.turn }

// Put adds or replaces what the file has. It fails with [ErrClash] if that does not fit what is stored.
func (e Edit) Put(file *config.Provisioning) error {
	if err := e.directory.checkAndPut(e.batch, file, e.realm); err != nil {
		return fmt.Errorf("%w: %w", ErrClash, err)
	}
	return nil
}

// Remove removes users, aliases and roles, and takes out and returns every mention of them.
func (e Edit) Remove(removal Removal) ([]Mention, error) { return e.directory.remove(e.batch, removal) }
