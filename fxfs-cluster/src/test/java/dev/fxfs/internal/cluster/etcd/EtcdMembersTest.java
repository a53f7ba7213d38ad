package dev.fxfs.internal.cluster.etcd;

import dev.fxfs.internal.cluster.rpc.MemberCluster;
import dev.fxfs.internal.cluster.rpc.MemberContract;
import java.nio.file.Path;

class EtcdMembersTest extends MemberContract {
  @Override
  protected MemberCluster startWithTls(Path directory) {
    return EtcdCluster.startWithTls();
  }
}
