package dev.fxfs.internal.cluster.tikv;

import dev.fxfs.internal.cluster.rpc.MemberCluster;
import dev.fxfs.internal.cluster.rpc.MemberContract;
import java.nio.file.Path;

class StandInMembersTest extends MemberContract {
  @Override
  protected MemberCluster startWithTls(Path directory) {
    return TikvStandIn.startWithTls(directory);
  }
}
