package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.admin.Admin;
import dev.fxfs.internal.tools.host.Host;

/** A request that changes volumes, snapshots or limits, and returns true once that is durable. */
public interface AdminRequest extends Request.Writing<Boolean> {
  void apply(Host host, Admin admin);

  @Override
  default Boolean run(Host host, Client client) {
    host.administer(admin -> apply(host, admin));
    return true;
  }
}
