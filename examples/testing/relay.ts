// Adds its name to a message and passes it to the next guest, if there is one.
export default {
  async fetch(request: Request): Promise<Response> {
    const message = `${await request.text()} ${process.env.NAME}`;
    const { NEXT } = process.env;
    return NEXT ? fetch(`http://${NEXT}/`, { method: "POST", body: message }) : new Response(message);
  },
};
