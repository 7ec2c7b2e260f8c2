// A chat room: each message goes to everyone who is connected.
import { upgradeWebSocket } from "barewire";

const PAGE = `<!doctype html>
<title>Chat</title>
<form><input name="text" autofocus></form>
<pre></pre>
<script>
  const socket = new WebSocket(location.origin.replace("http", "ws") + "/chat");
  socket.onmessage = ({ data }) => document.querySelector("pre").append(data, "\\n");
  document.querySelector("form").onsubmit = (event) => {
    event.preventDefault();
    socket.send(event.target.text.value);
    event.target.reset();
  };
</script>`;

const members = new Set<WebSocket>();

export default {
  fetch(request: Request): Response {
    if (new URL(request.url).pathname !== "/chat") {
      return new Response(PAGE, { headers: { "content-type": "text/html; charset=utf-8" } });
    }
    const { socket, response } = upgradeWebSocket(request);
    socket.onopen = () => members.add(socket);
    socket.onclose = () => members.delete(socket);
    socket.onmessage = ({ data }) => {
      for (const member of members) member.send(data);
    };
    return response;
  },
};
