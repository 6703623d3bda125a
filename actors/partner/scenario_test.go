package partner_test

import (
	"testing"

	"keyup/test/scenario"
	"keyup/test/world"
)

func TestScenarios(t *testing.T) { scenario.Run(t, "testdata/*.txt", world.New) }

func TestScenariosEndAlikeIfUsersKeepMoving(t *testing.T) {
	scenario.Run(t, "testdata/*.txt", world.NewRestless)
}
