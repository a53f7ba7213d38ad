package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.VolumeChoice;

/** Takes a snapshot. */
public record CreateSnapshot(VolumeChoice volume, String name) implements Change {
  @Override
  public void apply(Host host, Engine engine) {
    String volumeName = host.nameOf(volume);
    host.mounts().writeBackDirtyPages(volumeName);
    engine.snapshotAdmin().create(volumeName, name);
  }
}
