<!--
  A Barewire image as a libvirt domain:

    barewire build app.ts -o /var/lib/libvirt/images/barewire.elf
    virsh create examples/libvirt.xml
    virsh domifaddr barewire
    virsh console barewire

  Where the host has KVM, change the domain's type to "kvm".
-->
<domain type="qemu">
  <name>barewire</name>
  <memory unit="MiB">64</memory>
  <vcpu>1</vcpu>
  <os>
    <type arch="x86_64" machine="pc">hvm</type>
    <kernel>/var/lib/libvirt/images/barewire.elf</kernel>
    <cmdline>ip=dhcp</cmdline>
  </os>
  <on_reboot>destroy</on_reboot>
  <devices>
    <interface type="network">
      <source network="default"/>
      <model type="e1000"/>
      <rom enabled="no"/>
    </interface>
    <serial type="pty">
      <log file="/var/log/libvirt/qemu/barewire-console.log"/>
    </serial>
    <controller type="usb" model="none"/>
    <memballoon model="none"/>
  </devices>
</domain>
